"""A system of lagged regressions with correlated shocks. The flows are one, and the covariates another."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

OWN, INTERCEPT = "own", "intercept"
INTERCEPT_SCALE = 3.0  # the series are centred, so this leaves the intercept to the data


class Term(NamedTuple):
    """One series at one lag in one equation."""

    equation: str
    series: str
    lag: int = 0

    @property
    def label(self) -> str:
        """Such as `unemployment(t-1)`."""
        return INTERCEPT if self.series == INTERCEPT else f"{self.series}(t{-self.lag or ''})"


def terms_of(equation: str, lags: Mapping[str, tuple[int, ...]]) -> list[Term]:
    """An equation's terms: the intercept, its own lags, then the rest."""
    ordered = sorted(lags, key=lambda series: series != OWN)
    return [Term(equation, INTERCEPT), *(Term(equation, series, lag) for series in ordered for lag in lags[series])]


class Standardised(NamedTuple):
    """The regression in the units that the priors speak of. The coefficients are offset + basis @ effects."""

    responses: np.ndarray  # (year, equation)
    regressors: np.ndarray  # (year, term)
    spread: np.ndarray  # (equation,): each response's standard deviation
    offset: np.ndarray
    basis: np.ndarray
    kinds: np.ndarray  # (4, term): marks the intercepts, own lags' sums, own changes and other effects

    def prior(self, persistence: Any, persistence_scale: Any, effect_scale: Any) -> tuple[Any, Any]:
        """The effects' prior mean and standard deviation, from numbers or PyMC variables."""
        intercept, own_sum, own_change, other = self.kinds
        sd = INTERCEPT_SCALE * intercept + persistence_scale * (own_sum + own_change) + effect_scale * other
        return persistence * own_sum, sd


@dataclass(frozen=True)
class Regression:
    """The years in which every response and term is known, as matrices."""

    equations: list[str]
    terms: list[Term]
    years: np.ndarray
    responses: np.ndarray  # (year, equation)
    regressors: np.ndarray  # (year, term)

    @classmethod
    def of(cls, terms: list[Term], responses: pd.DataFrame, series: pd.DataFrame) -> "Regression":
        """From tables by year, which hold NaN where a value is unknown."""
        years, columns = responses.index.to_numpy(), []
        for term in terms:
            if term.series == INTERCEPT:
                columns.append(np.ones(len(years)))
            else:
                values = responses[term.equation] if term.series == OWN else series[term.series]
                columns.append(values.reindex(years - term.lag).to_numpy(float))
        regressors, explained = np.column_stack(columns), responses.to_numpy(float)
        known = np.isfinite(regressors).all(1) & np.isfinite(explained).all(1)
        return cls(list(responses.columns), terms, years[known], explained[known], regressors[known])

    @cached_property
    def membership(self) -> np.ndarray:
        """Ones where a term (row) belongs to an equation (column)."""
        return np.eye(len(self.equations))[[self.equations.index(term.equation) for term in self.terms]]

    def expected(self, coefficients: np.ndarray) -> np.ndarray:
        """The responses (draw, year, equation) that coefficients (draw, term) predict."""
        return self.regressors @ (coefficients[..., None] * self.membership)

    def standardised(self) -> Standardised:
        """Rewrite each series' lags as its level and its changes, centred and scaled.

        Priors then speak of the lasting effect and of the passing ones, which the data tell apart
        far better than two neighbouring lags. The own level's effect is the sum of the own lags.
        """
        size, spread = len(self.terms), self.responses.std(0)
        basis, kinds = np.zeros((size, size)), np.zeros((4, size))
        for (equation, series), block in groupby(range(size), lambda k: self.terms[k][:2]):
            rows, its_spread = list(block), spread[self.equations.index(equation)]
            if series == INTERCEPT:
                intercept = rows[0]
                basis[intercept, intercept], kinds[0, intercept] = its_spread, 1
                continue
            contrasts = np.eye(len(rows), k=1) - np.eye(len(rows))
            contrasts[0, 0] = 1
            columns = self.regressors[:, rows] @ contrasts
            varies = np.ptp(columns, axis=0) > 1e-9 * np.abs(columns).max(0)  # what does not is left at zero
            scale = 1 if series == OWN else varies * its_spread / np.where(varies, columns.std(0), 1)
            basis[np.ix_(rows, rows)], basis[intercept, rows] = contrasts * scale, -columns.mean(0) * scale
            kinds[[1] + [2] * (len(rows) - 1) if series == OWN else 3, rows] = 1
        mean = self.responses.mean(0)
        return Standardised(
            (self.responses - mean) / spread,
            self.regressors @ basis / (self.membership @ spread),
            spread,
            kinds[0] * (self.membership @ mean),
            basis,
            kinds,
        )

    def add_to_model(self, prefix: str, p: Mapping[str, Any], pools: list[Hashable], correlated: bool) -> None:
        """Add the system to the current PyMC model, which has the dimension `prefix`equation.

        effect   ~ Normal(mean, scale), with correlation `pooling` between the terms of one pool
        y[t]     ~ MvNormal(x[t] @ effect, shock_scale shock_correlation shock_scale)

        The effects are integrated out of the likelihood and drawn from their Gaussian given the
        rest, so NUTS meets neither the pooling's funnel nor the ridges of collinear lags.
        """
        import pymc as pm
        import pytensor.tensor as pt
        from pytensor.tensor.linalg import cholesky, solve_triangular

        def given(name: str, values: np.ndarray) -> Any:
            return pm.Data(f"{prefix}{name}_raw", values)

        size, scaled = len(self.equations), self.standardised()
        x, y, member = scaled.regressors, scaled.responses, given("membership", self.membership)
        term, equation, other = (prefix + dim for dim in ("term", "equation", "other_equation"))
        labels = [f"{its.equation}: {its.label}" for its in self.terms]
        pm.modelcontext(None).add_coords({term: labels, other: self.equations})

        root = _lkj_root(f"{prefix}partial_raw", size, p["lkj_shape"]) if correlated and size > 1 else pt.eye(size)
        correlation = (root @ root.T) * (1 - np.eye(size)) + np.eye(size)
        pm.Deterministic(f"{prefix}shock_correlation", correlation, dims=(equation, other))
        pm.Deterministic(f"{prefix}shock_sd", p["shock_scale"] * given("spread", scaled.spread), dims=equation)
        inverse = solve_triangular(root, np.eye(size), lower=True) / p["shock_scale"]
        shock_precision = inverse.T @ inverse

        mean, scale = scaled.prior(p["persistence"], p["persistence_scale"], p["effect_scale"])
        sizes, axes = np.linalg.eigh([[float(one == another) for one in pools] for another in pools])
        variances = 1 + p["pooling"] * given("sizes", sizes - 1)
        whiten = given("axes", axes) / scale[:, None] / pt.sqrt(variances)

        weights = member @ shock_precision
        factor = cholesky(whiten @ whiten.T + given("xx", x.T @ x) * (weights @ member.T))
        score = whiten @ (mean @ whiten) + (given("xy", x.T @ y) * weights).sum(1)
        explained = solve_triangular(factor, score, lower=True)
        before = factor.T @ mean - explained, factor.T @ (scale[:, None] * axes * pt.sqrt(variances))
        effect = solve_triangular(
            factor.T, explained + _standardised(f"{prefix}effect_raw", *before, term), lower=False
        )
        coefficient = given("offset", scaled.offset) + given("basis", scaled.basis) @ effect
        pm.Deterministic(f"{prefix}coefficient", coefficient, dims=term)

        misfit = (given("yy", y.T @ y) * shock_precision).sum() + ((mean @ whiten) ** 2 - explained**2).sum()
        volume = pt.log(pt.diag(factor) * scale * pt.sqrt(variances)).sum() - len(y) * pt.log(pt.diag(inverse)).sum()
        pm.Potential(f"{prefix}likelihood", -misfit / 2 - volume)


def _standardised(name: str, prior_mean: Any, prior_root: Any, dim: str) -> Any:
    """A vector that is standard normal given the data. Drawn forward it follows its prior, as prior checks need."""
    import pymc as pm

    return pm.CustomDist(
        name,
        prior_mean,
        prior_root,
        logp=lambda value, *_: -(value**2).sum(-1) / 2,
        random=lambda mean, root, rng, size: mean + root @ rng.standard_normal(len(mean)),
        signature="(n),(n,n)->(n)",
        dims=dim,
        initval=np.zeros(len(pm.modelcontext(None).coords[dim])),
    )


def _lkj_root(name: str, size: int, shape: Any) -> Any:
    """The Cholesky factor of an LKJ correlation matrix, from independent partial correlations.

    PyMC's own LKJ distributions give different things in versions 5 and 6.
    """
    import pymc as pm
    import pytensor.tensor as pt

    rows, columns = np.tril_indices(size, -1)
    concentration = shape + (size - 2 - columns) / 2
    partial = pt.zeros((size, size))[rows, columns].set(2 * pm.Beta(name, concentration, concentration) - 1)
    used = pt.log1p(-(partial**2))
    return (partial + np.eye(size)) * pt.exp(used @ np.tri(size, k=-1).T / 2)


def shock_root(posterior: xr.Dataset, prefix: str = "") -> np.ndarray:
    """The Cholesky factor (draw, equation, equation) of a system's shocks' covariance."""
    correlation = posterior[f"{prefix}shock_correlation"].values.astype(float)
    steadied = correlation + 1e-6 * np.eye(correlation.shape[-1])  # large matrices are stored in single precision
    return posterior[f"{prefix}shock_sd"].values[..., None] * np.linalg.cholesky(steadied)


def shocks(root: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
    """Correlated shocks (year, draw, equation)."""
    return np.einsum("dij,tdj->tdi", root, rng.standard_normal((years, *root.shape[:2])))
