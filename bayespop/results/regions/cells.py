"""Regions' draws by sex and single age, projected again from the seed and laid out as the groups of a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import mean_age_at_childbearing
from bayespop.demography.life_table import life_expectancy
from bayespop.demography.sharing import aged
from bayespop.projection.regions.projector import Year

_CELLS = ("draw", "year", "sex", "age", "region")
_GROUPS: dict[str, dict[str, tuple[str, ...]]] = {
    "stocks": {"population": _CELLS},
    "flows": {"births": ("draw", "year", "sex", "region"), "deaths": _CELLS, "net_migration": _CELLS},
    "indicators": {
        "tfr": ("draw", "year", "region"),
        "mean_age_at_childbearing": ("draw", "year", "region"),
        "life_expectancy": ("draw", "year", "sex", "region"),
    },
    "paths/fertility": {"fertility_rate": ("draw", "year", "age", "region")},
    "paths/mortality": {"death_rate": _CELLS},
    "paths/migration": {},
}


class Wanted(NamedTuple):
    """Which regions, whether apart or as one group, and what is needed of them beside their people."""

    positions: np.ndarray
    apart: bool
    flows: bool = True
    rates: bool = True

    def of(self, values: np.ndarray) -> np.ndarray:
        """Values by region, for the chosen regions or for their sum."""
        chosen = values if len(self.positions) == values.shape[-1] else values[..., self.positions]
        return chosen if self.apart else chosen.sum(-1, keepdims=True, dtype=float)


def cells(whole: xr.DataTree, wanted: Wanted, years: Iterable[Year], draws: slice) -> dict[str, np.ndarray]:
    """One block's arrays, each ending in the region."""
    count, by_year = whole["stocks"].population.dtype, []
    for at, year in enumerate(years):
        start, end = wanted.of(year.start), wanted.of(year.end)
        if not at:
            base = start.astype(count)
        found = {"population": end}
        if wanted.flows:
            births, deaths = wanted.of(year.births), wanted.of(year.deaths)
            found |= {"births": births, "deaths": deaths, "net_migration": end + deaths - aged(start, births)}
        by_year.append({name: values.astype(count) for name, values in found.items()})
        if wanted.rates:
            by_year[-1] |= _rates(partial(_of_whole, whole, draws, at), wanted, year)
    arrays = {name: np.stack([found[name] for found in by_year], 1) for name in by_year[0]}
    return arrays | {"population": np.concatenate([base[:, None], arrays["population"]], 1)}


def _of_whole(whole: xr.DataTree, draws: slice, year: int, group: str, name: str) -> np.ndarray:
    return np.asarray(whole[group][name])[draws, year]


def _relative(wanted: Wanted, people: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The chosen regions' events over their exposure, as a multiple of all regions'."""
    people = people + np.float32(1e-6)  # an empty cell still has its rate
    events = people * rates
    return wanted.of(events) / wanted.of(people) * (people.sum(-1, keepdims=True) / events.sum(-1, keepdims=True))


def _luck(wanted: Wanted, actual: np.ndarray, expected: np.ndarray, prior: float) -> np.ndarray:
    """The chosen regions' events over their expected share of the whole's."""
    expected = expected * actual.sum(-1, keepdims=True) / (expected.sum(-1, keepdims=True) + 1e-30)
    return (wanted.of(actual) + prior) / (wanted.of(expected) + prior)


def _rates(whole: Callable[[str, str], np.ndarray], wanted: Wanted, year: Year) -> dict[str, np.ndarray]:
    """Underlying rates, and the indicators as they would be measured. All the regions together have the whole's."""
    national, ages = whole("paths/fertility", "fertility_rate")[..., None], MOTHERS_AGES.astype(np.float32)
    fertility = national * _relative(wanted, year.women, year.fertility)
    luck = _luck(wanted, year.births.sum(1), (national * year.women * year.fertility).sum(1), 1e-9)
    tfr = fertility.sum(1) * luck * (whole("indicators", "tfr")[:, None] / national.sum(1))
    mean_age = mean_age_at_childbearing(fertility.swapaxes(1, 2), ages)
    mean_age += (whole("indicators", "mean_age_at_childbearing") - mean_age_at_childbearing(national[..., 0], ages))[
        :, None
    ]

    exposed = year.end + year.deaths
    relative, national = _relative(wanted, exposed, year.risk), whole("paths/mortality", "death_rate")
    at_risk = exposed * year.risk
    expected = np.einsum("dsxr,dsx->dsr", at_risk, year.deaths.sum(-1) / (at_risk.sum(-1) + 1e-30))
    # One death is added to both, as a year without any would make life expectancy infinite.
    luck = _luck(wanted, year.deaths.sum(2), expected, 1)
    mortality = national[..., None] * relative
    expectancy = life_expectancy(np.ascontiguousarray((mortality * luck[:, :, None]).swapaxes(2, 3), np.float32))
    expectancy = expectancy + (whole("indicators", "life_expectancy") - life_expectancy(national))[..., None]
    return {
        "fertility_rate": fertility.astype(np.float32),
        "death_rate": mortality.astype(np.float32),
        "tfr": tfr,
        "mean_age_at_childbearing": mean_age,
        "life_expectancy": expectancy,
    }


def as_result(whole: xr.DataTree, arrays: dict[str, np.ndarray], codes: list[str] | None) -> xr.DataTree:
    """The groups of a result from `cells`: by region if their `codes` are given, and else of their one sum."""
    groups = {}
    for group, variables in _GROUPS.items():
        found = xr.Dataset({name: (dims, arrays[name]) for name, dims in variables.items() if name in arrays})
        found = found.assign_coords(
            {dim: whole[group][dim].values for dim in ("year", "sex", "age") if dim in found.dims}
        )
        if found.data_vars:
            found = found.assign_coords(draw=np.arange(found.sizes["draw"]))
            found = found.isel(region=0) if codes is None else found.assign_coords(region=codes)
        groups[group] = found
    return xr.DataTree.from_dict(groups)
