"""A finished forecast, and the questions it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayespop.demography.life_table import life_table
from bayespop.errors import InputError
from bayespop.projection.run import run_forecast
from bayespop.results.history import history
from bayespop.results.quantities import Ages, Request, compute, quantiles
from bayespop.results.statements import holds
from bayespop.sampling.fitted_model import FittedModel

# What `summary` gives unless asked for one quantity: name, sex, ages.
HEADLINES: list[tuple[str, str | None, str | None]] = [
    ("population", None, None),
    *(("population", sex, None) for sex in ("female", "male")),
    *(("population", None, ages) for ages in ("0-19", "20-64", "65+", "80+")),
    *((name, None, None) for name in ("median_age", "old_age_ratio", "births", "deaths", "net_migration", "tfr")),
    ("mean_age_at_childbearing", None, None),
    *(("life_expectancy", sex, None) for sex in ("female", "male")),
]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Draws of a population's future. `bayespop.Forecast` adds `save` and `report` to it."""

    tree: xr.DataTree
    fit: FittedModel
    seed: int
    notes: tuple[str, ...] = ()  # what assumptions and caps did

    def __getitem__(self, path: str) -> Any:
        return self.tree[path]

    @property
    def horizon(self) -> int:
        """The number of years forecast."""
        return self.tree["flows"].sizes["year"]

    @property
    def draws(self) -> int:
        """The number of paths."""
        return self.tree["flows"].sizes["draw"]

    @cached_property
    def _history(self) -> xr.DataTree:
        return history(self.fit.closed)

    def quantity(
        self, name: str, *, sex: str | None = None, ages: Ages = None, citizenship: str | None = None
    ) -> xr.DataArray:
        """Every draw of a quantity, by year.

        `ages`, such as "65+" or "20-64", are those counted. For a dependency ratio they are the
        working ages, and for life expectancy the age at which it is taken.
        """
        return compute(name, Request(self.tree, lambda: self._history, sex, ages, citizenship))

    def observed(
        self, name: str, *, sex: str | None = None, ages: Ages = None, citizenship: str | None = None
    ) -> xr.DataArray:
        """The same quantity in the data, by year."""
        past = compute(name, Request(self._history, lambda: self._history, sex, ages, citizenship))
        return past.isel(draw=0, drop=True).dropna("year")

    def summary(
        self,
        name: str | None = None,
        *,
        sex: str | None = None,
        ages: Ages = None,
        citizenship: str | None = None,
        intervals: Sequence[float] = (0.8, 0.95),
    ) -> pd.DataFrame:
        """The median and central intervals by year: of one quantity, or of the headline ones."""
        if name is None and (sex, ages, citizenship) != (None, None, None):
            name = "population"
        tables = []
        for quantity, its_sex, its_ages in HEADLINES if name is None else [(name, sex, ages)]:
            values = self.quantity(quantity, sex=its_sex, ages=its_ages, citizenship=citizenship)
            labels = {
                "quantity": quantity,
                "sex": its_sex or "both",
                "ages": "all" if its_ages is None else str(its_ages),
            }
            labels |= {"citizenship": citizenship} if citizenship else {}
            tables.append(pd.DataFrame(labels | {"year": values.year.values} | quantiles(values.values, intervals)))
        return pd.concat(tables, ignore_index=True)

    def probability(
        self, statement: str, *, sex: str | None = None, ages: Ages = None, citizenship: str | None = None
    ) -> float:
        """The share of draws in which a statement such as "over 6 million in 2050" comes true."""
        return float(
            holds(statement, lambda name: self.quantity(name, sex=sex, ages=ages, citizenship=citizenship)).mean()
        )

    def life_table(self, year: int) -> xr.Dataset:
        """Each draw's period life table (draw, sex, age), from the underlying rates, with a radix of one."""
        rates = self.tree["paths/mortality"].death_rate
        if year not in rates.year:
            raise InputError(f"There is no life table for {year}.\nChoose {int(rates.year[0])}-{int(rates.year[-1])}.")
        rates = rates.sel(year=year).astype(float)
        return xr.Dataset(
            {name: rates.copy(data=column) for name, column in life_table(rates.values)._asdict().items()}
        )

    def __repr__(self) -> str:
        end = self.summary("population").iloc[-1]
        return (
            f"Forecast for {self.fit.data.name}, {self.fit.base_year}-{end.year}: "
            f"{self.draws:,} draws (seed {self.seed})\n"
            f"  population in {end.year}: {end['median']:,.0f} (80%: {end.lower_80:,.0f} to {end.upper_80:,.0f})"
            + "".join(f"\n  {line}" for line in (*self.fit.problems, *self.notes))
        )


def forecast_from(fit: FittedModel, horizon: int, draws: int, seed: int, workers: int | None) -> Result:
    """Project a fitted model's population."""
    tree, notes = run_forecast(fit, horizon, draws, seed, workers)
    return Result(tree, fit, seed, notes)
