"""The quantities people ask about, each computed draw by draw as an array (draw, year)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.demography.life_table import life_expectancy, survivors
from bayespop.errors import InputError, check_choice, did_you_mean
from bayespop.inputs.arrays import USUAL_SEX_RATIO
from bayespop.projection.blocks import blocks

Ages = str | int | tuple[int, int | None] | None
WORKING_AGES = "20-64"


@dataclass(frozen=True)
class Request:
    """Whose quantity is wanted, from which result."""

    tree: xr.DataTree
    past: Callable[[], xr.DataTree]
    sex: str | None
    ages: Ages
    citizenship: str | None

    def total(self, values: xr.DataArray, ages: slice | None = None) -> xr.DataArray:
        """Sum over the chosen ages, sex and citizenship."""
        if "age" in values.dims:
            values = values.isel(age=ages or self.age_range())
        for dim, label in (("sex", self.sex), ("citizenship", self.citizenship)):
            if label is not None:
                known = [str(name) for name in values[dim].values] if dim in values.dims else []
                if label not in known:
                    raise InputError(f"{values.name} has no {dim} '{label}'. {did_you_mean(label, known)}")
                values = values.isel({dim: known.index(label)}, drop=True)
        return values.sum([dim for dim in values.dims if dim not in ("draw", "year")], skipna=False, dtype=float)

    def age_range(self, default: str = "0+") -> slice:
        """The chosen ages, as positions."""
        return parse_ages(default if self.ages is None else self.ages, self.tree["stocks"].sizes["age"] - 1)

    @property
    def population(self) -> xr.DataArray:
        """People by draw, year, sex and age."""
        return self.tree["stocks"].population


def parse_ages(ages: Ages, max_age: int) -> slice:
    """Read `65`, `"20-64"`, `"65+"` or `(20, 64)`. Both ends are included."""
    text = str(ages)
    if isinstance(ages, tuple | list) and len(ages) == 2:
        text = f"{ages[0]}+" if ages[1] is None else f"{ages[0]}-{ages[1]}"
    match = re.fullmatch(r"\s*(\d+)\s*(?:(\+)|[-–]\s*(\d+))?\s*", text)
    if not match:
        raise InputError(f"The ages '{ages}' were not understood.\nWrite them as 65, 20-64 or 65+.")
    first = int(match[1])
    last = max_age if match[2] else int(match[3] or first)
    if not first <= last <= max_age:
        raise InputError(
            f"The ages {text} do not lie in order within 0 to {max_age}+.\nChoose a range inside that one."
        )
    return slice(first, last + 1)


def _flow(name: str) -> Callable[[Request], xr.DataArray]:
    def total(request: Request) -> xr.DataArray:
        if name not in request.tree["flows"]:
            raise InputError(f"There is no {name} here, only net migration.\nUse data and a model with gross flows.")
        return request.total(request.tree.children["flows"].dataset[name])

    return total


def _net_migration(request: Request) -> xr.DataArray:
    if request.citizenship is None:
        return _flow("net_migration")(request)
    if request.ages is not None:
        raise InputError("Migration by citizenship is not stored by age.\nLeave out one of the two.")
    return _flow("immigration")(request) - _flow("emigration")(request)


def _ratio(young: bool, old: bool) -> Callable[[Request], xr.DataArray]:
    def ratio(request: Request) -> xr.DataArray:
        working, people = request.age_range(WORKING_AGES), request.population
        if (
            working.stop - working.start < 2
            or (old and working.stop > people.sizes["age"] - 1)
            or (young and not working.start)
        ):
            raise InputError(
                f"For a ratio the ages are the working ages, which {request.ages} cannot be.\nGive such as 20-66."
            )
        outside = [slice(working.start)] * young + [slice(working.stop, None)] * old
        return sum(request.total(people, ages) for ages in outside) / request.total(people, working)

    return ratio


def _median_age(request: Request) -> xr.DataArray:
    def of_block(people: np.ndarray) -> np.ndarray:
        by_age = people.sum(2) if request.sex is None else people[:, :, SEXES.index(request.sex)]
        cumulated = by_age.cumsum(-1)
        half = cumulated[..., -1:] / 2
        age = (cumulated < half).sum(-1, keepdims=True)
        excess = (np.take_along_axis(cumulated, age, -1) - half) / np.maximum(np.take_along_axis(by_age, age, -1), 1e-9)
        return (age + 1 - excess)[..., 0]

    population = request.population  # all draws at once would need twice its memory again
    ages = np.concatenate([of_block(population.values[draws]) for draws in blocks(len(population))])
    return xr.DataArray(ages, [population.draw, population.year])


def _life_expectancy(request: Request) -> xr.DataArray:
    """At birth as it would be measured, at other ages from the underlying rates. The sexes weigh by their survivors."""
    age, weights = request.age_range().start, np.array([1, USUAL_SEX_RATIO])
    by_sex = request.tree["indicators"].life_expectancy
    if age:
        rates = request.tree["paths/mortality"].death_rate
        by_sex = rates.isel(age=0, drop=True).copy(data=np.stack([life_expectancy(m, age) for m in rates.values]))
        weights = weights * np.stack([survivors(m)[..., age] for m in rates.values])
    if request.sex is not None:
        return request.total(by_sex)
    return (by_sex * (weights / weights.sum(-1, keepdims=True))).sum("sex", skipna=False)


def _cohort_fertility(request: Request) -> xr.DataArray:
    """By year of birth, for cohorts whose years from 15 to 49 all lie in the data or the forecast.

    Women born in year c are aged x in years c + x and c + x + 1, half the time in each.
    """
    future, past = (
        request.tree["paths/fertility"].fertility_rate,
        request.past()["paths/fertility"].fertility_rate,
    )
    past = past.sel(year=slice(None, int(future.year[0]) - 1))
    rates = np.concatenate([np.broadcast_to(past, (len(future), *past.shape[1:])), future], axis=1)
    cohorts = max(rates.shape[1] - rates.shape[2], 0)
    lived = (rates[:, age : age + cohorts + 1, age].astype(float) for age in range(rates.shape[2]))
    completed = sum((years[:, :-1] + years[:, 1:]) / 2 for years in lived) if cohorts else np.empty((len(rates), 0))
    first = int(future.year[0]) - past.sizes["year"] - int(future.age[0])
    return xr.DataArray(completed, {"draw": future.draw.values, "year": first + np.arange(cohorts)})


class Quantity(NamedTuple):
    """How a quantity is computed and shown, and which of sex, ages and citizenship it can be narrowed by."""

    compute: Callable[[Request], xr.DataArray]
    label: str
    unit: str
    narrowed_by: str = ""


QUANTITIES = {
    "population": Quantity(lambda r: r.total(r.population), "Population", "people", "sex ages"),
    "population_share": Quantity(
        lambda r: r.total(r.population) / r.population.sum(["sex", "age"]),
        "Share of population",
        "share",
        "sex ages",
    ),
    "median_age": Quantity(_median_age, "Median age", "years", "sex"),
    "old_age_ratio": Quantity(_ratio(False, True), "Old-age ratio", "per person of working age", "sex ages"),
    "youth_ratio": Quantity(_ratio(True, False), "Youth ratio", "per person of working age", "sex ages"),
    "dependency_ratio": Quantity(_ratio(True, True), "Dependency ratio", "per person of working age", "sex ages"),
    "births": Quantity(_flow("births"), "Births", "people", "sex"),
    "deaths": Quantity(_flow("deaths"), "Deaths", "people", "sex ages"),
    "natural_increase": Quantity(
        lambda r: _flow("births")(r) - _flow("deaths")(r), "Natural increase", "people", "sex"
    ),
    "net_migration": Quantity(_net_migration, "Net migration", "people", "sex ages citizenship"),
    "immigration": Quantity(_flow("immigration"), "Immigration", "people", "sex citizenship"),
    "emigration": Quantity(_flow("emigration"), "Emigration", "people", "sex citizenship"),
    "tfr": Quantity(lambda r: r.tree["indicators"].tfr, "Total fertility rate", "children per woman"),
    "mean_age_at_childbearing": Quantity(
        lambda r: r.tree["indicators"].mean_age_at_childbearing, "Mean age at childbearing", "years"
    ),
    "cohort_fertility": Quantity(_cohort_fertility, "Completed cohort fertility", "children per woman"),
    "life_expectancy": Quantity(_life_expectancy, "Life expectancy", "years", "sex ages"),
}


def compute(name: str, request: Request) -> xr.DataArray:
    """A quantity or a covariate by its name, with `long_name` and `units` attributes."""
    paths = request.tree["paths/migration"]
    known = {
        str(series): Quantity(lambda _: paths.covariate.sel(series=name, drop=True), str(series), "")
        for series in (paths.series.values if "covariate" in paths else [])
    } | QUANTITIES
    check_choice("quantity", name, known)
    check_choice("sex", request.sex, SEXES, optional=True)
    quantity, label = known[name], [known[name].label]
    for option in ("sex", "citizenship", "ages"):
        if (choice := getattr(request, option)) is not None:
            if option not in quantity.narrowed_by:
                raise InputError(f"{name} cannot be given by {option}.\nLeave that option out.")
            label.append(f"{'working ages' if 'ratio' in name else 'age'} {choice}" if option == "ages" else choice)
    values = quantity.compute(request).transpose("draw", "year")
    return values.rename(name).assign_attrs(long_name=", ".join(label), units=quantity.unit)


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
