"""Which priors move a forecast: power-scaling (Kallioinen and others 2024), carried through the projection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError, check_year
from bayespop.evaluation.diagnostics.arviz_compat import pareto_limit, psis
from bayespop.projection.assumptions.statements import BENDING
from bayespop.projection.assumptions.steering import views_on
from bayespop.results.quantities import Ages
from bayespop.results.result import Result

LEAST_DRAWS = 100
LEAST_EFFECTIVE = 100
_PERIODS = 5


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

    A power of 0.5 doubles a normal prior's variance, and 2 halves it. `shift` is the change in the
    mean, and `sd_ratio` the new standard deviation over the old; each has its Monte Carlo error.
    Where `trusted` is false, `reason` says why. The priors that matter most come first.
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

    for kind in forecast.fit.model.components:
        doubt = _doubt(forecast, kind)
        own, others = _isolate(outcome, _controls(forecast, kind))
        for name, log_prior in _log_priors(forecast, kind).items():
            for power in powers:
                log_weights, k = psis((power - 1) * log_prior)
                weights = np.exp(log_weights)
                effective = 1 / np.sum(weights**2)
                reason = doubt or _distrust(k, effective, len(weights))
                verdict = {"pareto_k": k, "effective_draws": round(effective), "trusted": not reason, "reason": reason}
                rows.append(
                    {"component": kind, "prior": name, "power": power} | _effect(weights, own, others) | verdict
                )
    if not rows:
        raise InputError(
            f"The model '{forecast.fit.model.name}' estimates nothing from a named prior, so there is none to scale.\n"
            "Compare other fixed values with `bayespop compare`."
        )
    table = pd.DataFrame(rows)
    # Ranked by what is left of a shift beyond its error, so that noise does not come first.
    size = (table["shift"].abs() - 2 * table.shift_error).groupby([table.component, table.prior]).transform("max")
    return table.iloc[np.argsort(-size.values, kind="stable")].reset_index(drop=True)


def _log_priors(forecast: Result, kind: str) -> dict[str, np.ndarray]:
    """Each sampled prior's log density at the posterior draw that each path continues."""
    fit, densities = forecast.fit, {}
    sampled: Any = fit[kind].children.get("posterior", {})
    for name, prior in fit.priors(kind).items():
        if not prior.is_fixed and name in sampled:
            values = sampled[name].values
            pooled = values.reshape(-1, *values.shape[2:])[forecast[f"paths/{kind}"].posterior_draw.values]
            densities[name] = prior.to_scipy().logpdf(pooled).reshape(len(pooled), -1).sum(1)
    return densities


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


def _doubt(forecast: Result, kind: str) -> str:
    """Why no weights at all can be trusted for this component, if so."""
    if any(view.mode in BENDING for view in views_on(forecast.fit, kind)):
        return "assumptions reset this component's paths, which reweighting cannot follow"
    figures = forecast.fit.convergence.get(kind)
    return "the component has not converged" if figures and not figures.converged else ""


def _distrust(k: float, effective: float, draws: int) -> str:
    if k > (limit := pareto_limit(draws)):
        return f"Pareto k is above {limit:.2f}: a few draws carry the weight"
    return f"fewer than {LEAST_EFFECTIVE} effective draws" if effective < LEAST_EFFECTIVE else ""
