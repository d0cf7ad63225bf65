"""The model of how regions depart from their whole."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components.base import Component
from bayespop.components.draws import by_draw
from bayespop.components.regions.evidence import FACTOR_OF, FACTORS, evidence, regional_years
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.processes.gaussian import shared
from bayespop.processes.level_and_swing import LevelAndSwing
from bayespop.spec.prior import Fraction, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

_FEWEST_YEARS = 3
_OF_UNITS = ("log_size", "relative_size", "is_parent", "is_contrast")


def _about(*medians: float, spread: float) -> Prior:
    return prior("LogNormal", mu=np.log(medians).round(2).tolist(), sigma=spread)


class Priors(Section):
    """Each is one number or six: for fertility, timing, mortality, gradient, migration and migrants' ages."""

    spread: Positive = _about(0.08, 0.1, 0.06, 0.06, 0.003, 0.0003, spread=0.6)
    """How far a region of median size lies from its parent for good."""
    drift: Positive = _about(0.008, 0.008, 0.005, 0.005, 0.0005, 0.0005, spread=0.3)
    """How much that lasting departure changes in a year."""
    swing: Positive = _about(0.015, 0.01, 0.01, 0.01, 0.002, 0.002, spread=0.7)
    """The size of the passing swings around it."""
    persistence: Fraction = prior("Beta", alpha=12, beta=8)
    """The share of a swing that is left after a year."""
    dispersion: Positive = about(1, 0.3)
    """Chance, as a multiple of the standard deviation that independent events would give."""
    size_exponent: Prior = prior("Normal", mu=0.1, sigma=0.1)
    """How much less a larger region varies: the scales fall with this power of its population."""
    size_effect: Prior = prior("Normal", mu=0, sigma=[0.03, 0.05, 0.02, 0.02, 0.002, 0.0001])
    """What a region gains by being larger than its neighbours, for each unit of log population."""
    parent_ratio: Positive = about(1, 0.4)
    """How much parents vary, relative to regions of the same size."""
    size_ratio: Positive = about(0.4, 0.5)
    """How much the effect of size varies over time, relative to a region of median size."""


class Departures(Component):
    """A unit, which is a region or a parent, departs from its own parent in each of a few series.

    y[u, t]     = (size_effect + c[t]) relative_size[u] + level[u, t] + swing[u, t] + dispersion chance[u, t]
    level[u, t] = memory level[u, t-1] + drift s[u] e[u, t],   starting with scale spread s[u]
    swing[u, t] an AR(1) with `persistence` and scale swing s[u]
    s[u]        = size[u] ** -size_exponent,   times parent_ratio for a parent
    c[t]        a further series of the same kind, with s = size_ratio, which all units share

    A region's departure from the whole is the sum of its own and its parents'. The states are integrated
    out, so that only the scales are sampled, and each unit's states are drawn given them afterwards.
    """

    kind: ClassVar[str] = "regions"
    model: ClassVar[str] = "default"

    years: int = Field(30, ge=_FEWEST_YEARS)
    memory: float = Field(0.98, gt=0, le=1)
    tails: float = Field(8.0, gt=2)
    pattern_half_life: float = Field(6.0, gt=0)  # in years, of the weights in the usual migration by age
    turnover: float = Field(0.7, ge=0, le=1)  # the share of a region's moves that exchange its people for others
    sampled_units: int = Field(150, ge=30)  # the most from which migration's scales are learned; a third for others
    priors: Priors = Priors()

    def window(self, data: Data) -> Data:
        assert data.regions is not None
        data = data.between(max(self._first_used_year(data), int(data.regions.tables["population"].year[0])))
        assert data.regions is not None
        if (years := len(regional_years(data, data.regions))) < _FEWEST_YEARS:
            raise InputError(
                f"The regions' model needs {_FEWEST_YEARS} years of change, but has {years} up to {data.last_year}.\n"
                "Choose a later last year, or add earlier populations for the regions."
            )
        return data

    def process(self, p: dict[str, Any], factor: Any, unit: dict[str, Any]) -> tuple[LevelAndSwing, Any, Any]:
        """The process of these factors' and units' series, their mean, and the multiple of their chance variance."""
        p = {name: value[..., factor] for name, value in p.items()}
        s = np.e ** (-p["size_exponent"] * unit["log_size"]) * p["parent_ratio"] ** unit["is_parent"]
        s = s * p["size_ratio"] ** unit["is_contrast"]
        process = LevelAndSwing(
            s * p["spread"], s * p["drift"], s * p["swing"], p["persistence"], self.memory, self.tails
        )
        return process, (p["size_effect"] * unit["relative_size"])[..., None], p["dispersion"][..., None] ** 2

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        assert data.regions is not None
        found = evidence(data, data.regions, self.pattern_half_life, self.turnover)
        series, unit = self._sampled(found)
        rows = found.isel(series=xr.Variable("row", series), unit=xr.Variable("row", unit))
        coords = {dim: found[dim].values for dim in found.dims} | {"factor": FACTORS, "row": np.arange(len(unit))}
        with pm.Model(coords=coords, check_bounds=False) as model:
            for name, values in found.data_vars.items():
                pm.Data(str(name), values.values, dims=values.dims)
            given = {name: shared(rows[name].values) for name in (*_OF_UNITS, "departures", "chance", "shock", "known")}
            p = {name: self.variable(name, "factor") for name in self.named_priors()}
            process, mean, dispersion = self.process(p, FACTOR_OF[series], given)
            process.observe(
                "departure",
                mean,
                noise=dispersion * given["chance"] + given["shock"],
                known=given["known"],
                observed=given["departures"],
                dims=("row", "year"),
            )
        return model

    def _sampled(self, found: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """The series and unit of each row of the likelihood: for each factor, all or an even spread over the sizes."""
        by_size, rows = np.argsort(found.log_size.values[:-1], kind="stable"), []
        for factor in range(len(FACTORS)):
            known = found.known.values[:, by_size].any(-1) & np.equal(FACTOR_OF, factor)[:, None]
            unit, series = np.nonzero(known.T)
            most = self.sampled_units // (1 if FACTORS[factor] == "migration" else 3)
            chosen = np.linspace(0, len(unit) - 1, min(len(unit), most)).round().astype(int)
            rows.append((series[chosen], by_size[unit[chosen]]))
        contrasts = np.flatnonzero(found.known.values[:, -1].any(-1))
        rows.append((contrasts, np.full(len(contrasts), len(by_size))))
        series, unit = map(np.concatenate, zip(*rows, strict=True))
        return series, unit

    def _of_all_units(self, posterior: xr.Dataset) -> tuple[LevelAndSwing, np.ndarray, np.ndarray]:
        p = {name: by_draw(posterior, name) for name in self.named_priors()}
        unit = {name: posterior[name].values for name in _OF_UNITS}
        return self.process(p, FACTOR_OF[:, None], unit)

    def ranks(self, posterior: xr.Dataset) -> np.ndarray:
        """Where each departure (draw, series, unit, year) lies in its distribution given the earlier years."""
        process, mean, dispersion = self._of_all_units(posterior)
        noise = dispersion * posterior.chance.values  # a shock is not foreseen, so it has no room of its own
        return process.ranks(posterior.departures.values - mean, noise, posterior.known.values)

    def paths(self, posterior: xr.Dataset, horizon: int, chance: bool, rng: np.random.Generator) -> np.ndarray:
        """Each unit's future departures from its parent (draw, year, series, unit).

        Those of migration include chance. The projector draws the chance in births and deaths itself.
        """
        process, mean, dispersion = self._of_all_units(posterior)
        noise = dispersion * posterior.chance.values + posterior.shock.values
        moving = np.arange(len(FACTOR_OF)) >= FACTORS.index("migration")
        later = posterior.later_chance.values * moving[:, None] * chance
        later = (dispersion * later[..., None]).repeat(horizon, -1)
        future = mean + process.future(posterior.departures.values - mean, noise, posterior.known.values, later, rng)
        future = future[..., :-1, :] + future[..., -1:, :] * posterior.relative_size.values[:-1, None]
        return np.moveaxis(future, -1, 1) * posterior.series_scale.values[:, None]
