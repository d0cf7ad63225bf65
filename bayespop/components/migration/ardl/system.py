"""A model's equations bound to one country's flows and covariates, and run forward."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.components.migration.ardl import equations
from bayespop.components.migration.ardl.covariates import Covariates
from bayespop.components.migration.ardl.flows import flow_table, gross, net_and_turnover, totals
from bayespop.components.migration.ardl.long_run import share_out
from bayespop.components.migration.ardl.regression import INTERCEPT, OWN, Regression, shock_root, shocks, terms_of
from bayespop.components.migration.ardl.terms import Terms
from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.data import Data

SPARE_YEARS = 5  # beyond an equation's number of coefficients
LONGEST_BRIDGE = 10


class System:
    """An equation explains its *response*: the flow on the model's scale, or the logarithm of a ratio."""

    def __init__(self, model: Terms, data: Data) -> None:
        self.model, self.data = model, data
        self.flows, self.by_age = flow_table(data)
        self.counts = totals(self.by_age)
        years = pd.RangeIndex(self._first_year(), data.last_year + 1)
        self.covariates = Covariates(self._columns(years), model.used_covariates(), model._first_used_year(data))
        named = [*model.covariate_names(), *model.covariates, *model.dummies]
        self.equations = equations.resolve(model.equations, self.flows, named)
        self.order = equations.in_order(self.equations)
        self.terms = [term for name, equation in self.equations.items() for term in terms_of(name, equation.lags)]

    def _first_year(self) -> int:
        tables = (self.data.migration, self.data.covariates)
        return min(int(table.year[0]) for table in tables if table is not None)

    def _columns(self, years: pd.Index) -> pd.DataFrame:
        given = self.data.covariates or xr.Dataset()
        for name in self.model.covariate_names():
            if not given:
                raise InputError(
                    f"The equations use the series '{name}', but {self.data.name} has no covariates up to "
                    f"{self.data.last_year}.\nAdd covariates.csv, or take the series out of the equations."
                )
            if name not in given:
                known = [*map(str, given), *self.model.covariates, *self.model.dummies, *self.counts, OWN]
                raise InputError(
                    f"The equations use the series '{name}', but covariates.csv has no such column.\n"
                    + did_you_mean(name, set(known) - {name})
                )
        return pd.DataFrame(
            {name: given[name].to_series() for name in self.model.covariate_names()}, years, dtype=float
        )

    def to_scale(self, counts: Any) -> Any:
        """Flows as they enter the equations."""
        return np.log1p(counts) if self.model.scale == "log" else counts

    def response(self, name: str, counts: Any) -> Any:
        """What an equation explains, from flows by name."""
        if base := self.equations[name].ratio_of:
            return np.log1p(counts[name]) - np.log1p(counts[base])
        return self.to_scale(counts[name])

    def count(self, name: str, response: np.ndarray, counts: Any) -> np.ndarray:
        """The inverse of `response`, held between nobody and as many as the whole population."""
        if (base := self.equations[name].ratio_of) or self.model.scale == "log":
            response = np.expm1(np.minimum(response + (np.log1p(counts[base]) if base else 0), 50))
        return np.clip(response, 0, self._most)

    @cached_property
    def _most(self) -> float:
        return max(np.nansum(self.data.population.values[-1]), 10 * self.counts.max().max())

    def dummies(self, years: np.ndarray) -> dict[str, np.ndarray]:
        """Each dummy in these years."""
        spans = self.model.dummies.items()
        return {name: 1.0 * (years >= span.first_year) * (years <= (span.last_year or years)) for name, span in spans}

    @cached_property
    def responses(self) -> pd.DataFrame:
        """What the equations explain (year, equation)."""
        return pd.DataFrame({name: self.response(name, self.counts) for name in self.equations})

    @cached_property
    def series(self) -> pd.DataFrame:
        """All that a term can name (year, series)."""
        years = np.arange(self._first_year() - max(term.lag for term in self.terms), self.data.last_year + 1)
        dummies = pd.DataFrame(self.dummies(years), years)
        return pd.concat([dummies, self.covariates.past(), self.to_scale(self.counts)], axis=1)

    @cached_property
    def regression(self) -> Regression:
        """The years and matrices that the equations are fitted to."""
        return Regression.of(self.terms, self.responses, self.series)

    def pools(self) -> list[Hashable]:
        """For each term, what it has in common with those that it is pooled with."""
        flows = {flow.name: flow for flow in self.flows}
        pools: list[Hashable] = []
        for term in self.terms:
            flow, equation = flows[term.equation], self.equations[term.equation]
            role: Hashable = (flow.direction, term.series)
            if term.series in (OWN, INTERCEPT):
                role = OWN if term.series == OWN else term
            elif other := flows.get(term.series):
                role = (flow.direction, other.direction, other.citizenship == flow.citizenship, other.sex == flow.sex)
            pools.append((role, term.lag, equation.lags.get(term.series), bool(equation.ratio_of)))
        return pools

    def check(self) -> None:
        """Refuse data that cannot carry these equations."""
        self.covariates.check()
        first, last = self.counts.index[[0, -1]]
        if self.data.last_year - last > LONGEST_BRIDGE:
            raise InputError(
                f"The flows end in {last}, more than {LONGEST_BRIDGE} years before the other data do in "
                f"{self.data.last_year}.\nAdd later flows, or choose an earlier last year."
            )
        fitted = self.regression
        sizes = dict(zip(fitted.equations, fitted.membership.sum(0).astype(int), strict=True))
        longest = max(sizes, key=sizes.__getitem__)
        if len(fitted.years) < sizes[longest] + SPARE_YEARS:
            raise InputError(
                f"The equation of {longest} has {sizes[longest]} coefficients and needs "
                f"{sizes[longest] + SPARE_YEARS} years, but lags of up to {max(term.lag for term in self.terms)} "
                f"and any gaps in the covariates leave {len(fitted.years)} of the flows' {first}-{last}.\n"
                "Use fewer terms or shorter lags, or add years."
            )
        span = f"{fitted.years[0]}-{fitted.years[-1]}"
        for name, values in zip(fitted.equations, fitted.responses.T, strict=True):
            if np.ptp(values) < 1e-9:
                raise InputError(
                    f"{name} does not vary in {span}, so there is nothing for its equation to explain.\n"
                    "Add it to a similar flow in migration.csv."
                )
        idle = {term.series for term in self.terms} - {INTERCEPT}
        idle -= {term.series for term, values in zip(self.terms, fitted.regressors.T, strict=True) if np.ptp(values)}
        for name in sorted(idle):
            warnings.warn(f"{name} does not change in {span}, so it is given no effect.", stacklevel=2)

    def run(
        self, posterior: xr.Dataset, covariates: Mapping[str, np.ndarray], years: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The flows (year, draw, flow) in the forecast's first `years`. Covariates' paths include their past.

        Years between the last flows and the forecast are simulated too, and each is then moved to
        the net migration that the growth balance shows.
        """
        draws, ahead = posterior.sizes["draw"], self.data.last_year + 1
        calendar = np.arange(self._first_year(), ahead + years)
        start, past = self.counts.index[-1] + 1 - calendar[0], self.counts.interpolate().reindex(calendar)
        table = np.repeat(past.to_numpy(float)[:, None], draws, axis=1)
        counts = dict(zip(self.equations, np.moveaxis(table, -1, 0), strict=True))  # views of the table
        drivers = self.dummies(calendar) | dict(covariates)
        coefficients, balance = posterior.coefficient.values.T, posterior.balance.to_series().groupby("balance_year")
        known_net = balance.sum(min_count=1).dropna()

        def in_year(t: int) -> dict[str, np.ndarray]:
            return {name: values[t] for name, values in counts.items()}

        def value(equation: str, series: str, t: int) -> Any:
            if series == OWN:
                return self.response(equation, in_year(t))
            if series in counts:
                return self.to_scale(counts[series][t])
            return 1 if series == INTERCEPT else drivers[series][t]

        for t, shock in enumerate(shocks(shock_root(posterior), len(calendar) - start, rng), start=start):
            by_name = dict(zip(self.equations, shock.T, strict=True))
            for name in self.order:
                its = [(term, k) for term, k in zip(self.terms, coefficients, strict=True) if term.equation == name]
                expected = sum(k * value(name, term.series, t - term.lag) for term, k in its)
                counts[name][t] = self.count(name, expected + by_name[name], in_year(t))
            if calendar[t] in known_net.index:
                net, turnover = net_and_turnover(table[t])
                history = net_and_turnover(self.counts.dropna().to_numpy())[0]
                table[t] = gross(share_out(net, known_net[calendar[t]], history), turnover)
        return table[len(calendar) - years :]
