"""A finished forecast, and the questions it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import xarray as xr

from bayespop.inputs.regions.regions import Selection
from bayespop.projection.run import run_forecast
from bayespop.results.choices import Choice, choices
from bayespop.results.history import history
from bayespop.results.life_tables import life_table
from bayespop.results.quantities import compute, dimensions
from bayespop.results.redrawn import Redrawn
from bayespop.results.regions.answers import RegionalAnswers
from bayespop.results.request import Ages, Request
from bayespop.results.statements import holds
from bayespop.results.tables import stacked, summary_rows
from bayespop.results.weights import Weights, read_weights
from bayespop.sampling.fitted_model import FittedModel

By = str | Sequence[str] | None
_FLOWS = ("births", "deaths", "net_migration")
_INTERVALS = (0.8, 0.95)

# What `summary` gives unless asked for one quantity: name, sex, ages.
HEADLINES: list[tuple[str, str | None, str | None]] = [
    ("population", None, None),
    *(("population", sex, None) for sex in ("female", "male")),
    *(("population", None, ages) for ages in ("0-19", "20-64", "65+", "80+")),
    *((name, None, None) for name in ("median_age", "old_age_ratio", "births", "deaths", "net_migration", "tfr")),
    ("mean_age_at_childbearing", None, None),
    *(("life_expectancy", sex, None) for sex in ("female", "male")),
]
# A region's are those that a result stores, so that nothing is projected again.
REGIONAL_HEADLINES = [headline for headline in HEADLINES if headline[0] in ("population", "old_age_ratio", *_FLOWS)]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Result:
    """Draws of a population's future. `bayespop.Forecast` adds `save` and `report` to it."""

    _draws: xr.DataTree | Redrawn
    fit: FittedModel
    seed: int
    notes: tuple[str, ...] = ()  # what assumptions and caps did

    def __init__(
        self, _draws: Any = None, fit: Any = None, seed: Any = None, notes: Any = (), *, tree: Any = None
    ) -> None:
        """`tree` names the draws too, so that `dataclasses.replace` takes the attribute's public name."""
        vars(self).update(_draws=_draws if tree is None else tree, fit=fit, seed=seed, notes=notes)

    def __getitem__(self, path: str) -> Any:
        return (self._whole if path.startswith(("stocks", "flows", "indicators", "paths")) else self.tree)[path]

    @property
    def tree(self) -> xr.DataTree:
        """The draws, in the result file's groups. If the file was saved without them, they are projected again."""
        return self._draws.tree if isinstance(self._draws, Redrawn) else self._draws

    @property
    def _whole(self) -> xr.DataTree:
        return self._draws.whole if isinstance(self._draws, Redrawn) else self._draws

    @property
    def horizon(self) -> int:
        """The number of years forecast."""
        return (self._draws if isinstance(self._draws, Redrawn) else self._draws["flows"]).sizes["year"]

    @property
    def draws(self) -> int:
        """The number of paths."""
        return (self._draws if isinstance(self._draws, Redrawn) else self._draws["flows"]).sizes["draw"]

    @cached_property
    def _history(self) -> xr.DataTree:
        return history(self.fit.closed)

    @cached_property
    def _regional(self) -> RegionalAnswers:
        return RegionalAnswers(self.tree, self.fit, self.seed)

    def _request(self, tree: xr.DataTree, by: By = None, weights: Weights | None = None, **choice: Any) -> Request:
        request = Request(tree, lambda: self._history, by=dimensions(by), **choice)
        return request if weights is None else replace(request, weights=read_weights(weights, request.population))

    def quantity(
        self,
        name: str,
        *,
        sex: str | None = None,
        ages: Ages = None,
        citizenship: str | None = None,
        by: By = None,
        weights: Weights | None = None,
        region: Selection | None = None,
    ) -> xr.DataArray:
        """Every draw of a quantity, by year and by any of "sex", "age", "age_group", "citizenship" and "region".

        `ages`, such as "65+" or "20-64", are those counted. For a dependency ratio they are the
        working ages, and for life expectancy the age at which it is taken. `weights` say what each
        person counts for: a file or frame with the columns age, weight and perhaps sex and year, or
        a dict such as {"6-15": 1, "16-18": 0.8}. `region` is a code, a name or a parent, or a list of them:
        the quantity is that of their sum, or with `by="region"` of each region that they hold.
        """
        request = self._request(self._whole, by, weights, sex=sex, ages=ages, citizenship=citizenship)
        if region is None and "region" not in request.by:
            return compute(name, request)
        return self._regional.quantity(name, request, region)

    def observed(
        self,
        name: str,
        *,
        sex: str | None = None,
        ages: Ages = None,
        citizenship: str | None = None,
        by: By = None,
        weights: Weights | None = None,
        region: Selection | None = None,
    ) -> xr.DataArray:
        """The same quantity in the data."""
        request = self._request(self._history, by, weights, sex=sex, ages=ages, citizenship=citizenship)
        whole = region is None and "region" not in request.by
        past = compute(name, request) if whole else self._regional.observed(name, request, region)
        return past.isel(draw=0, drop=True).dropna("year", how="all")

    def summary(
        self,
        name: str | Sequence[str] | None = None,
        *,
        sex: str | Sequence[str] | None = None,
        ages: Ages | list[Ages] = None,
        citizenship: str | Sequence[str] | None = None,
        by: By = None,
        weights: Weights | None = None,
        region: Selection | None = None,
        intervals: Sequence[float] = _INTERVALS,
    ) -> pd.DataFrame:
        """The median and central intervals by year: of the quantities named, or of the headline ones.

        Given lists of names, sexes, ages or citizenships, it has rows for each combination.
        """
        usual = all(given is None for given in (name, sex, ages, citizenship, weights, region))
        if isinstance(self._draws, Redrawn) and usual and tuple(intervals) == _INTERVALS:
            table = {(): "headlines", ("region",): "regions"}.get(dimensions(by))
            if table and (saved := self._draws.summary(table)) is not None:
                return saved
        asked = choices(name, sex=sex, ages=ages, citizenship=citizenship)
        if (name, sex, ages, citizenship) == (None,) * 4 and not by and weights is None:
            asked = [Choice(*headline) for headline in (HEADLINES if region is None else REGIONAL_HEADLINES)]
        tables = []
        for choice in asked:
            values = self.quantity(choice.quantity, **choice.options, by=by, weights=weights, region=region)
            tables.append(summary_rows(values, choice, intervals))
        return stacked(tables)

    def probability(
        self,
        statement: str,
        *,
        sex: str | None = None,
        ages: Ages = None,
        citizenship: str | None = None,
        weights: Weights | None = None,
        region: Selection | None = None,
    ) -> float:
        """The share of draws in which a statement such as "over 6 million in 2050" comes true."""
        quantity = partial(self.quantity, sex=sex, ages=ages, citizenship=citizenship, weights=weights, region=region)
        return float(holds(statement, quantity).mean())

    def life_table(
        self,
        year: int,
        *,
        sex: str | None = None,
        abridged: bool = False,
        cohort: bool = False,
        region: Selection | None = None,
    ) -> xr.Dataset:
        """Each draw's life table (draw, sex, age), from the underlying rates, with a radix of one.

        It is the period table of `year`, or with `cohort` that of the people born in it. `sex` gives
        the one table (draw, age) of "female", "male" or "both". An `abridged` table has the ages
        0, 1-4, 5-9 and so on.
        """
        request = self._request(self._whole, sex=sex)
        return life_table(
            request if region is None else self._regional.of_group(request, region), year, abridged, cohort
        )

    def __repr__(self) -> str:
        table = self.summary(None if isinstance(self._draws, Redrawn) else "population")
        end = table.query("quantity == 'population' and sex == 'both' and ages == 'all'").iloc[-1]
        regions = f" ({self.fit.data.regions})" if self.fit.data.regions else ""
        return (
            f"Forecast for {self.fit.data.name}{regions}, {self.fit.base_year}-{end.year}: "
            f"{self.draws:,} draws (seed {self.seed})\n"
            f"  population in {end.year}: {end['median']:,.0f} (80%: {end.lower_80:,.0f} to {end.upper_80:,.0f})"
            + "".join(f"\n  {line}" for line in (*self.fit.problems, *self.notes))
        )


def forecast_from(
    fit: FittedModel,
    horizon: int,
    draws: int,
    seed: int,
    workers: int | None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Project a fitted model's population."""
    tree, notes = run_forecast(fit, horizon, draws, seed, workers, scheduler, progress)
    return Result(tree, fit, seed, notes)
