"""The series that drive the flows: their past, and a first-order vector autoregression for their future."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.components.migration.ardl.regression import OWN, Regression, shock_root, shocks, terms_of
from bayespop.components.migration.ardl.settings import Covariate
from bayespop.errors import InputError

PREFIX = "covariate_"
LEAST_YEARS = 8
LARGEST_ROOT = 0.99


@dataclass(frozen=True)
class Covariates:
    """The columns of covariates.csv that a model uses, and the levels chained from them."""

    observed: pd.DataFrame  # (year, series) up to the last year of data; NaN in gaps
    settings: Mapping[str, Covariate]
    first_year: int  # earlier years serve only as lags and as links of a chain

    @cached_property
    def _positive(self) -> np.ndarray:
        return np.array([self.settings.get(name, Covariate()).positive for name in self.observed], dtype=bool)

    @cached_property
    def _modelled(self) -> pd.DataFrame:
        table = self.observed.loc[self.first_year :].copy()
        table.loc[:, self._positive] = np.log(table.loc[:, self._positive])
        return table

    def check(self) -> None:
        """Refuse series whose future cannot be modelled."""
        for name, positive in zip(self.observed, self._positive, strict=True):
            values = self.observed[name].loc[self.first_year :].dropna()
            if len(values) > 1 and values.nunique() == 1:
                raise InputError(
                    f"{name} is {values.iloc[0]:g} in every year, so its effect cannot be estimated.\n"
                    "Take it out of the equations."
                )
            if positive and (values <= 0).any():
                raise InputError(
                    f"{name} is marked positive, but is {values.min():g} in {values.idxmin()}.\n"
                    f"Set `positive = false` under [migration.covariates.{name}], or start after that year."
                )
        for name, how in self.settings.items():
            if how.chained_from and (growth := self.observed[how.chained_from]).min() <= -100:
                raise InputError(
                    f"{name} is chained from {how.chained_from}, which is {growth.min():g} in {growth.idxmin()}.\n"
                    "Give growth rates in per cent."
                )
        if self.observed.shape[1] and (years := len(self.regression().years)) < LEAST_YEARS:
            counts = ", ".join(f"{name} {count}" for name, count in self._modelled.count().items())
            raise InputError(
                f"Modelling the covariates' future needs {LEAST_YEARS} pairs of successive years that have them all, "
                f"but there are {years}. Years with a value: {counts}.\nAdd years, or leave out the shortest series."
            )

    def regression(self) -> Regression:
        """Each series on last year's values of all."""
        names = list(self.observed)
        lags = {name: {OWN if other == name else other: (1,) for other in names} for name in names}
        terms = [term for name in names for term in terms_of(name, lags[name])]
        return Regression.of(terms, self._modelled, self._modelled)

    def past(self) -> pd.DataFrame:
        """The observed series and their chained levels. A level is unknown in a year whose growth is."""
        filled = self.observed.interpolate(limit_area="inside")
        table = self.observed.copy()
        for name, level in self.levels({name: filled[name].to_numpy() for name in filled}).items():
            table[name] = np.where(self.observed[self.settings[name].chained_from].isna(), np.nan, level)
        return table

    def levels(self, paths: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The chained levels of paths whose first axis starts with the observed years."""
        chained = {}
        for name, how in self.settings.items():
            if how.chained_from:
                known = self.observed[how.chained_from].dropna().index
                base = np.clip(how.base_year or known[-1], known[0], known[-1]) - self.observed.index[0]
                logs = np.nancumsum(np.log1p(np.maximum(paths[how.chained_from], -99) / 100), axis=0)
                chained[name] = 100 * np.exp(logs - logs[base])
        return chained

    def simulate(self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """The observed years and `horizon` more (year, draw, series).

        Gaps between two values are interpolated. Years missing at the end are drawn like the
        future, given the series that those years do have.
        """
        filled = self.observed.interpolate(limit_area="inside").to_numpy(float)
        paths = np.empty((len(filled) + horizon, posterior.sizes["draw"], filled.shape[1]))
        paths[: len(filled)] = filled[:, None]
        if not filled.size:
            return paths
        known = self._modelled.interpolate(limit_area="inside").to_numpy(float)
        known = known[np.flatnonzero(np.isfinite(known).all(1))[-1] :]
        intercept, matrix = self._dynamics(posterior, known[0])
        root = shock_root(posterior, PREFIX)
        covariance, state = root @ root.swapaxes(1, 2), known[0]
        for step, shock in enumerate(shocks(root, len(known) - 1 + horizon, rng), start=1):
            state = intercept + (matrix @ state[..., None])[..., 0] + shock
            if step < len(known) and (seen := np.isfinite(known[step])).any():
                surprise = np.linalg.solve(covariance[:, seen][..., seen], (known[step] - state)[:, seen, None])
                state = state + (covariance[..., seen] @ surprise)[..., 0]
            paths[len(filled) - len(known) + step] = np.exp(state, out=state.copy(), where=self._positive)
        return paths

    def _dynamics(self, posterior: xr.Dataset, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intercepts and the matrix of lags. An explosive draw is damped, keeping its first step."""
        size = len(start)
        coefficients = posterior[f"{PREFIX}coefficient"].values.reshape(-1, size, size + 1)
        matrix = np.empty((len(coefficients), size, size))
        for row in range(size):  # an equation's own lag comes first
            matrix[:, row, [row, *np.delete(np.arange(size), row)]] = coefficients[:, row, 1:]
        largest = np.abs(np.linalg.eigvals(matrix)).max(1)
        damped = matrix * (LARGEST_ROOT / np.maximum(largest, LARGEST_ROOT))[:, None, None]
        return coefficients[..., 0] + (matrix - damped) @ start, damped
