"""Which priors move a forecast: power-scaling (Kallioinen and others 2024), carried through the projection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError, check_year
from bayespop.evaluation.experiments.reweighting import Weights, pooled, unconverged
from bayespop.projection.assumptions.statements import BENDING
from bayespop.projection.assumptions.steering import views_on
from bayespop.results.quantities import Ages
from bayespop.results.result import Result
from bayespop.seeds import stream
from bayespop.spec.prior import Prior

LEAST_DRAWS = 100
_PERIODS = 5
_LIMITS = (0.1, 0.9)
_RESAMPLES = 200


def prior_sensitivity(
    forecast: Result,
    quantity: str = "population",
    *,
    year: int | None = None,
    sex: str | None = None,
    ages: Ages = None,
    powers: Sequence[float] = (0.5, 2),
) -> pd.DataFrame:
    """What raising each prior to a power does to a quantity in one year, by default the last. Nothing is refitted.

    Priors are scaled on the unconstrained scale, so a power of 0.5 doubles the variance of a normal
    prior or of a log-normal prior's logarithm, and 2 halves it; neither's median moves. `shift` is the
    change in the mean, `width_ratio` the new 80% interval's width over the old, and `sd_ratio` the
    same for the standard deviation. Each has its Monte Carlo error. Where `trusted` is false, `reason`
    says why. The priors that matter most come first.
    """
    values = forecast.quantity(quantity, sex=sex, ages=ages)
    years = values.year.values
    year = years[-1] if year is None else year
    check_year(year, years, f"the forecast of {quantity}")
    if forecast.draws < LEAST_DRAWS:
        raise InputError(f"{forecast.draws} draws are too few to reweight.\nForecast with {LEAST_DRAWS} or more.")
    if not len(powers) or not all(0 < power < np.inf for power in powers):
        raise InputError(f"The powers are {list(powers)}.\nGive numbers above zero, such as 0.5 and 2.")
    outcome, rows = values.sel(year=year).values.astype(float), []
    if outcome.min() == outcome.max():
        raise InputError(f"{quantity} is the same in every draw in {year}, so no prior moves it.\nChoose a later year.")

    interval = _Interval(outcome, stream(forecast.seed, "sensitivity"))
    for kind in forecast.fit.model.components:
        doubt = _doubt(forecast, kind)
        own, others = _isolate(outcome, _controls(forecast, kind))
        for name, log_prior in _log_priors(forecast, kind).items():
            for power in powers:
                weights = Weights.of((power - 1) * log_prior, doubt)
                rows.append(
                    {"component": kind, "prior": name, "power": power}
                    | _effect(weights.values, own, others)
                    | interval.effect(weights.values)
                    | {"pareto_k": weights.pareto_k, "effective_draws": round(weights.effective_draws)}
                    | {"trusted": not weights.reason, "reason": weights.reason}
                )
    if not rows:
        raise InputError(
            f"The model '{forecast.fit.model.name}' estimates nothing from a named prior, so there is none to scale.\n"
            "Compare other fixed values with `bayespop compare`."
        )
    table = pd.DataFrame(rows)
    # Ranked by how far the interval's limits move beyond their errors, so that noise does not come first.
    widening = ((table.width_ratio - 1).abs() - 2 * table.width_ratio_error) * interval.width / 2
    moved = np.maximum(table["shift"].abs() - 2 * table.shift_error, widening)
    size = moved.groupby([table.component, table.prior]).transform("max")
    return table.iloc[np.argsort(-size.values, kind="stable")].reset_index(drop=True)


def _log_priors(forecast: Result, kind: str) -> dict[str, np.ndarray]:
    """Each sampled prior's log density at the posterior draw that each path continues."""
    fit, densities = forecast.fit, {}
    sampled: Any = fit[kind].children.get("posterior", {})
    for name, prior in fit.priors(kind).items():
        if not prior.is_fixed and name in sampled:
            values = pooled(fit, kind, name)[forecast[f"paths/{kind}"].posterior_draw.values]
            densities[name] = _unconstrained_logpdf(prior, values).reshape(len(values), -1).sum(1)
    return densities


def _unconstrained_logpdf(prior: Prior, values: np.ndarray) -> np.ndarray:
    """The density of the values' logarithm or logit, where they have one limit or two.

    A power of the density of the values themselves would move a skewed prior as well as widen it,
    and would leave a uniform one as it is.
    """
    distribution = prior.to_scipy()
    lower, upper = distribution.support()
    values = np.clip(values, np.nextafter(lower, np.inf), np.nextafter(upper, -np.inf))  # rounding may reach a limit
    gaps = np.stack([values - lower, upper - values])
    return distribution.logpdf(values) + np.log(np.where(np.isfinite(gaps), gaps, 1)).sum(0)


def _controls(forecast: Result, kind: str) -> np.ndarray:
    """Summaries (draw, summary) of the other components' paths, which this one's priors cannot touch."""
    indicators = forecast["indicators"]
    series = {
        "fertility": indicators.underlying_tfr.values,
        "mortality": indicators.underlying_life_expectancy.values.mean(-1),
        "migration": forecast["flows"].net_migration.values.sum((2, 3)),
    }
    periods = np.array_split(np.arange(forecast.horizon), min(_PERIODS, forecast.horizon))
    return np.column_stack([series[other][:, years].mean(1) for other in series if other != kind for years in periods])


def _isolate(outcome: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centred outcome as this component's part and the others'. Theirs would only add noise to a shift."""
    centred = controls - controls.mean(0)
    varying = centred[:, centred.std(0) > 1e-6 * np.abs(controls).mean(0)]
    varying = varying / varying.std(0)
    others = varying @ np.linalg.lstsq(varying, outcome - outcome.mean(), rcond=None)[0]
    return outcome - outcome.mean() - others, others


def _effect(weights: np.ndarray, own: np.ndarray, others: np.ndarray) -> dict[str, float]:
    excess, variance = weights - 1 / len(weights), np.var(own + others)
    shift, squares = excess @ own, own**2 - np.mean(own**2)
    ratio = np.sqrt(max(1 + (excess @ squares - shift**2) / variance, 1e-12))
    return {
        "shift": shift,
        "shift_error": np.linalg.norm(excess * own),
        "sd_ratio": ratio,
        "sd_ratio_error": np.linalg.norm(excess * squares) / variance / (2 * ratio),
    }


class _Interval:
    """The outcome's 80% interval under weights. Its error comes from a Bayesian bootstrap of the paths."""

    def __init__(self, outcome: np.ndarray, rng: np.random.Generator) -> None:
        self.order = np.argsort(outcome)
        self.sorted = outcome[self.order]
        self.resamples = np.vstack([np.ones(len(outcome)), rng.exponential(size=(_RESAMPLES, len(outcome)))])
        self.before = self._widths(self.resamples)
        self.width = self.before[0]

    def effect(self, weights: np.ndarray) -> dict[str, float]:
        after = self._widths(self.resamples * weights[self.order])
        ratios = np.divide(after, self.before, out=np.ones(len(after)), where=self.before > 0)
        return {"width_ratio": ratios[0], "width_ratio_error": ratios[1:].std()}

    def _widths(self, weights: np.ndarray) -> np.ndarray:
        below = (weights.cumsum(1) - weights / 2) / weights.sum(1, keepdims=True)
        return np.array([np.ptp(np.interp(_LIMITS, shares, self.sorted)) for shares in below])


def _doubt(forecast: Result, kind: str) -> str:
    """Why no weights at all can be trusted for this component, if so."""
    if any(view.mode in BENDING for view in views_on(forecast.fit, kind)):
        return "assumptions reset this component's paths, which reweighting cannot follow"
    return unconverged(forecast.fit, kind)
