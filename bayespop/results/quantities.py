"""The quantities people ask about, each computed draw by draw as an array (draw, year, ...)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.errors import InputError, check_choice
from bayespop.results import events, rates, structure
from bayespop.results.request import Ages as Ages
from bayespop.results.request import Request

_BY = {"sex": "sex", "age": "age", "age_group": "age", "citizenship": "citizenship"}  # and what a quantity must take


class Quantity(NamedTuple):
    """How a quantity is computed and shown, and what it can be asked for by."""

    compute: Callable[[Request], xr.DataArray]
    label: str
    unit: str
    takes: str = ""  # any of sex, ages, citizenship and weights; and age, if it has a value at each

    def accepts(self, option: str) -> bool:
        return option in self.takes.split()


def _indicator(name: str) -> Callable[[Request], xr.DataArray]:
    return lambda request: request.tree.children["indicators"].dataset[name]


_CELLS, _COUNTS = "sex ages age", "sex ages age weights"
_PER_WORKER = "per person of working age"
QUANTITIES = {
    "population": Quantity(structure.population, "Population", "people", _COUNTS),
    "population_share": Quantity(structure.population_share, "Share of population", "share", _COUNTS),
    "growth_rate": Quantity(structure.growth_rate, "Growth rate", "share", _COUNTS),
    "median_age": Quantity(structure.median_age, "Median age", "years", "sex"),
    "old_age_ratio": Quantity(structure.ratio(False, True), "Old-age ratio", _PER_WORKER, "sex ages"),
    "youth_ratio": Quantity(structure.ratio(True, False), "Youth ratio", _PER_WORKER, "sex ages"),
    "dependency_ratio": Quantity(structure.ratio(True, True), "Dependency ratio", _PER_WORKER, "sex ages"),
    "support_ratio": Quantity(structure.support_ratio, "Support ratio", "of working age per older person", "sex ages"),
    "births": Quantity(events.births, "Births", "people", _COUNTS),
    "deaths": Quantity(events.flow("deaths"), "Deaths", "people", _COUNTS),
    "deaths_by_age_at_death": Quantity(events.deaths_by_age_at_death, "Deaths by age at death", "people", _COUNTS),
    "natural_increase": Quantity(events.natural_increase, "Natural increase", "people", "sex"),
    "crude_birth_rate": Quantity(events.crude_rate("births"), "Crude birth rate", "per 1,000 people"),
    "crude_death_rate": Quantity(events.crude_rate("deaths"), "Crude death rate", "per 1,000 people", "sex"),
    "net_migration": Quantity(events.net_migration, "Net migration", "people", f"{_COUNTS} citizenship"),
    "immigration": Quantity(events.flow("immigration"), "Immigration", "people", "sex citizenship"),
    "emigration": Quantity(events.flow("emigration"), "Emigration", "people", "sex citizenship"),
    "fertility_rate": Quantity(rates.fertility_rate, "Fertility rate", "births per woman and year", "ages age"),
    "tfr": Quantity(_indicator("tfr"), "Total fertility rate", "children per woman"),
    "mean_age_at_childbearing": Quantity(_indicator("mean_age_at_childbearing"), "Mean age at childbearing", "years"),
    "cohort_fertility": Quantity(rates.cohort_fertility, "Completed cohort fertility", "children per woman"),
    "net_reproduction_rate": Quantity(rates.net_reproduction_rate, "Net reproduction rate", "daughters per woman"),
    "death_rate": Quantity(rates.death_rate, "Death rate", "deaths per person and year", _CELLS),
    "life_expectancy": Quantity(rates.life_expectancy, "Life expectancy", "years", _CELLS),
    "infant_mortality": Quantity(rates.dying_before(1), "Infant mortality", "per 1,000 born", "sex"),
    "under_five_mortality": Quantity(rates.dying_before(5), "Under-five mortality", "per 1,000 born", "sex"),
}


def dimensions(by: str | Sequence[str] | None) -> tuple[str, ...]:
    """What `by` names, whether it is `"age"`, `"age,sex"` or `["age", "sex"]`."""
    words = ",".join(map(str, [by] if isinstance(by, str) else by or ())).lower().replace("-", "_").split(",")
    return tuple(dict.fromkeys(word.strip() for word in words if word.strip()))


def _checked(name: str, quantity: Quantity, request: Request) -> Request:
    """The request, if the quantity can serve it. The words that tables print for everyone mean no narrowing."""
    check_choice("sex", request.sex, [*SEXES, "both"], optional=True)
    ages = None if isinstance(request.ages, str) and request.ages == "all" else request.ages
    request = replace(request, sex=None if request.sex == "both" else request.sex, ages=ages)
    parts = [str(dim) for dim in request.population.dims if dim not in ("draw", "year", "sex", "age")]
    for dim in request.by:
        check_choice("dimension", dim, [*_BY, *parts])
    if {"age", "age_group"} <= set(request.by):
        raise InputError("A table is by age or by age_group, not by both.\nChoose one.")
    asked = [option for option in ("sex", "citizenship", "ages", "weights") if getattr(request, option) is not None]
    for option in [*asked, *(_BY[dim] for dim in request.by if dim in _BY)]:
        if not quantity.accepts(option):
            able = ", ".join(other for other, its in QUANTITIES.items() if its.accepts(option))
            how = "with" if option == "weights" else "by"
            raise InputError(
                f"{name} cannot be given {how} {option}.\nLeave that option out, or ask for one of: {able}."
            )
    return request


def compute(name: str, request: Request) -> xr.DataArray:
    """A quantity or a covariate by its name, with `long_name` and `units` attributes."""
    paths = request.tree["paths/migration"]
    known = {
        str(series): Quantity(lambda _: paths.covariate.sel(series=name, drop=True), str(series), "")
        for series in (paths.series.values if "covariate" in paths else [])
    }
    # Economic series are often called rates, and a user's own `growth_rate` must keep its meaning.
    known |= {other: its for other, its in QUANTITIES.items() if not (other in known and other.endswith("_rate"))}
    check_choice("quantity", name, known)
    quantity = known[name]
    request = _checked(name, quantity, request)
    values = quantity.compute(request)
    for dim in (dim for dim in request.by if dim not in values.dims):
        raise InputError(f"This forecast does not hold {name} by {dim}.\nLeave that option out.")
    ages = None if request.ages is None else f"{'working ages' if name.endswith('_ratio') else 'age'} {request.ages}"
    weights = None if request.weights is None else f"weighted by {request.weights.name}"
    label = ", ".join(part for part in (quantity.label, request.sex, request.citizenship, ages, weights) if part)
    unit = "weighted sum" if weights and quantity.unit == "people" else quantity.unit
    values = values.transpose("draw", "year", *request.by).rename(name).assign_attrs(long_name=label, units=unit)
    return values if request.weights is None else values.assign_attrs(weights=request.weights.name)


def quantiles(draws: np.ndarray, intervals: Sequence[float] = (0.8, 0.95)) -> dict[str, np.ndarray]:
    """Over the first axis: `median`, then `lower_80`, `upper_80` and so on."""
    levels = {"median": 0.5}
    for interval in intervals:
        if not 0 < interval < 1:
            raise InputError(f"An interval cannot hold {interval}.\nGive a share between 0 and 1, such as 0.8.")
        levels |= {
            f"lower_{100 * interval:g}": (1 - interval) / 2,
            f"upper_{100 * interval:g}": (1 + interval) / 2,
        }
    quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
    return dict(zip(levels, quantile(draws, list(levels.values()), axis=0), strict=True))
