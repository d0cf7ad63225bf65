"""Share each draw of the whole out among its regions, year by year. Arrays end in (sex, age, region).

A region's expected births, people after migration and deaths follow from its own population and rates. The
whole's are divided in proportion to them, so the regions add up exactly and the whole's assumptions reach them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.components.draws import posterior_size, select_draws
from bayespop.components.regions.default import Departures
from bayespop.components.regions.evidence import SERIES
from bayespop.components.regions.units import Units
from bayespop.demography import regional_rates
from bayespop.demography.regional_rates import LATENESS, Movers
from bayespop.demography.sharing import aged, share, share_among, whole_people
from bayespop.inputs.regions.arrays import population_groups
from bayespop.projection.regions.views import Steering, View, laid_out
from bayespop.running.cancelling import stop_if_cancelled
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import stream

_BLOCK_CELLS = 200_000  # one year of a block stays in a core's cache
_MOST_DRAWS = 100  # in a block
_EXACT_IN_SINGLE = 2**24  # single precision holds every whole number up to this
_ROUNDING_VARIANCE = 30  # about what rounding the cells adds to a large region's deaths, a sixth for each
_GROUPS = ("posterior", "constant_data")
_FIRST_BAND = SERIES.index("migration") + 1


class Whole(NamedTuple):
    """Some draws of the whole, each (draw, year, ...) as in a result."""

    population: np.ndarray
    births: np.ndarray
    deaths: np.ndarray
    fertility_rate: np.ndarray
    death_rate: np.ndarray

    @classmethod
    def of(cls, tree: xr.DataTree) -> Whole:
        """All the draws of a result."""
        groups = ("stocks", "flows", "flows", "paths/fertility", "paths/mortality")
        return cls(*(np.asarray(tree[group][name]) for group, name in zip(groups, cls._fields, strict=True)))

    def part(self, draws: slice) -> Whole:
        """Only these draws."""
        return Whole(*(values[draws] for values in self))


class Year(NamedTuple):
    """What happened in the regions in one year, with the draw first."""

    start: np.ndarray
    end: np.ndarray
    births: np.ndarray  # (draw, sex, region)
    deaths: np.ndarray  # by age reached
    women: np.ndarray  # (draw, age 15-49, region): the years that they lived
    fertility: np.ndarray  # their rates, in proportion
    risk: np.ndarray  # (draw, 1, age, region): death rates, in proportion


@dataclass(frozen=True, eq=False)
class Projector:
    """All that the regions' future depends on, but for the whole's draws. It can be sent to another machine."""

    model: Departures
    fit: xr.DataTree
    units: Units
    age_groups: np.ndarray  # of the base population, whose counts are kept
    index: np.ndarray  # the posterior draw that each path continues
    seed: int
    chance: bool
    migration: bool
    views: list[View]

    @classmethod
    def of(cls, fit: FittedModel, horizon: int, draws: int, seed: int) -> Projector:
        """The projector of a fit with regions."""
        regions, settings = fit.data.regions, fit.model.projection
        assert regions is not None
        groups, _ = population_groups(regions.tables["population"], fit.base_year, settings.max_age)
        index = np.resize(stream(seed, "regions", "posterior").permutation(posterior_size(fit["regions"])), draws)
        tree = xr.DataTree(children={name: g.copy() for name, g in fit["regions"].children.items() if name in _GROUPS})
        model = fit.model.regions
        assert isinstance(model, Departures)
        views = laid_out(fit.model, fit.data, horizon, draws, seed)
        return cls(model, tree, Units.of(regions), groups, index, seed, settings.chance, settings.migration, views)

    @cached_property
    def _data(self) -> dict[str, np.ndarray]:
        data = self.fit["constant_data"]
        return {name: np.asarray(data[name]) for name in ("base", "staying", "attraction")}

    @cached_property
    def _bases(self) -> dict[bytes, np.ndarray]:
        return {}

    @cached_property
    def _small(self) -> bool:
        """Whether single precision will hold the whole's cohorts and the regions' age groups, even after growth."""
        base = self._data["base"]
        return max(base.sum(-1).max(), base.sum(1).max() / 2) < _EXACT_IN_SINGLE / 4

    def blocks(self) -> list[slice]:
        """The draws of each block. They depend on the regions alone, so results do not depend on the workers."""
        size = int(np.clip(_BLOCK_CELLS // self._data["base"].size, 1, _MOST_DRAWS))
        return [slice(start, min(start + size, len(self.index))) for start in range(0, len(self.index), size)]

    def _base(self, total: np.ndarray) -> np.ndarray:
        """The regions' people in the base year, fitted to one draw of the whole's."""
        if (people := self._bases.get(key := total.tobytes())) is None:
            base = self._data["base"]
            people = whole_people(base, total, self.age_groups) if self.chance else share(total, base, None)
            self._bases.clear()  # draws differ only where the count is uncertain, and then none recurs
            self._bases[key] = people
        return people

    def years(self, draws: slice, whole: Whole) -> Iterator[Year]:
        """Each year of one block, where `whole` holds that block's draws."""
        horizon, ages = whole.deaths.shape[1], whole.deaths.shape[-1]
        real = (
            np.float32 if self.chance and self._small and whole.population.max() < _EXACT_IN_SINGLE / 2 else np.float64
        )
        posterior = select_draws(self.fit, self.index[draws])
        paths = self.model.paths(posterior, horizon, self.chance, stream(self.seed, "regions", "future", draws.start))
        paths = self.units.inherited(paths).astype(real)
        movers = Movers(self._data["staying"].astype(real), self._data["attraction"].astype(real))
        lateness, youth = LATENESS.astype(real)[:, None], regional_rates.youth(ages).astype(real)[:, None]
        people: np.ndarray = np.stack([self._base(total) for total in whole.population[:, 0]]).astype(real)
        steering = Steering(self.views, draws)
        for h in range(horizon):
            stop_if_cancelled()
            rng = stream(self.seed, "regions", "chance", draws.start, h) if self.chance else None
            offsets = [None] * 2 if rng is None else rng.random((2, len(people), 2, ages))
            fertility, timing, mortality, gradient, net_rate = paths[:, h, :_FIRST_BAND].transpose(1, 0, 2)
            total, born, died = whole.population[:, h + 1] + whole.deaths[:, h], whole.births[:, h], whole.deaths[:, h]

            # Births depend on the women who move in the year, so until then last year's infants stand in for them.
            infants = share(born, people[:, :, 0] + 0.01, None)
            cohorts = moved = aged(people, infants)
            if self.migration:
                moved = regional_rates.after_moving(cohorts, total, movers)
            women = regional_rates.mothers(people, moved)
            relative = np.exp(fertility[:, None] + lateness * timing[:, None])
            steering.fertility(h, relative, women, whole.fertility_rate[:, h])
            births = _births(born, (women * relative * whole.fertility_rate[:, h, :, None]).sum(1), rng)
            cohorts[:, :, 0] = births

            if self.migration:
                moved[:, :, 0] = np.maximum(moved[:, :, 0] + (births - infants) * movers.staying[:, 0], 0)
                regional_rates.steer(moved, cohorts, net_rate, paths[:, h, _FIRST_BAND:])
                steering.migration(h, moved, cohorts, total)
                cohorts = share(total, moved, offsets[0])

            risk = np.exp(mortality[:, None] + youth * gradient[:, None])[:, None]
            luck = 1 if rng is None else _luck(died, cohorts, rng).astype(real)[:, None, None]
            deaths = share_among(died, cohorts, risk * luck, offsets[1])
            cohorts -= deaths
            yield Year(people, cohorts, births, deaths, women, relative, risk)
            people = cohorts


def _births(total: np.ndarray, expected: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Births (draw, sex, region). Independent Poisson counts, given their total, are multinomial."""
    shares = share(np.ones(total.shape), np.stack([expected.astype(float)] * 2, 1), None)
    return total[..., None] * shares if rng is None else rng.multinomial(total, shares * (1 - 1e-12))


def _luck(deaths: np.ndarray, cohorts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A factor (draw, region) on the year's death rates that gives a region's total its Poisson variance."""
    flat = cohorts.reshape(len(cohorts), -1, cohorts.shape[-1])
    risk = deaths.reshape(len(cohorts), 1, -1) / np.maximum(flat.sum(-1), 1)[:, None]
    shape = (risk.astype(flat.dtype) @ flat)[:, 0] + _ROUNDING_VARIANCE
    return rng.gamma(shape) / shape
