"""What the world's populations say about the crude rate of net migration.

The model is fitted to what followed each fifth year, over the next three, five and seven years in
turn, and not to the next year alone. Estimates that were smoothed would otherwise teach that a
swing never ends. Populations take turns at which years those are, so that no one year of the
world's history weighs more than another.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logit

from bayespop.components.migration import observed
from bayespop.components.migration.default import DefaultMigration
from bayespop.inputs.data import Data
from bayespop.processes.gaussian import shared
from bayespop.processes.net_rate import LEAST_SCALE, restlessness, turbulence_weight
from bayespop.spec.prior import prior

if TYPE_CHECKING:
    import pymc as pm

SPANS = [(0, 3), (3, 8), (8, 15)]  # the years after an origin over which the rate is averaged
_EVERY, _LAGS, _YEARS, _FIRST_ORIGIN, _TAILS = 5, 15, 55, 6, 4
_SPELL = 20  # so many years of a record count as one independent look at its mean
_AHEAD = np.arange(SPANS[-1][1])
_AVERAGES = np.array([(first <= _AHEAD) * (end > _AHEAD) / (end - first) for first, end in SPANS])


class Summary(NamedTuple):
    """One population at each of its origins. Rates are per 1,000."""

    size: float  # in tens of millions
    usual_rate: float  # the mean ordinary rate
    error: float  # of that, as a measure of the long-run mean
    usual_development: float
    usual_change: float  # the typical size of a year's change
    so_far: np.ndarray  # (origin): the mean ordinary rate up to it
    development: np.ndarray  # (origin)
    turbulence: np.ndarray  # (origin)
    spread: np.ndarray  # (origin)
    years: np.ndarray  # (origin): the record's length
    past: np.ndarray  # (origin, lag): the ordinary rate, from the origin backwards
    followed: np.ndarray  # (origin, span): the mean rate, or NaN where the data end or break


def summarise(data: Data) -> Summary:
    """A population's record, as the default component reads it."""
    data = data.between(max(data.first_year, data.last_year - _YEARS + 1))
    balance, process = observed.balance(data), DefaultMigration().net_rate(data)
    records, count, development = process.records(balance.rate), len(balance.years), observed.development(data)
    origins = np.arange(count - 1 - SPANS[0][1], _FIRST_ORIGIN - 1, -1)
    lags = origins[:, None] - np.arange(_LAGS)
    rates = np.append(np.where(balance.known, balance.rate, np.nan), np.full(_AVERAGES.shape[1], np.nan))
    followed = [[rates[origin + 1 + first : origin + 1 + end].mean() for first, end in SPANS] for origin in origins]
    return Summary(
        observed.relative_size(data),
        records.ordinary.mean(),
        records.ordinary.std() * np.sqrt(min(_SPELL / count, 1)),
        development.mean(),
        float(np.median(np.abs(records.change[1:]))) / 0.74 + LEAST_SCALE,  # 0.74 is the median of |Student-t|
        records.usual[origins],
        development[origins],
        records.turbulence[origins],
        records.spread[origins],
        records.years[origins],
        np.where(lags < 0, records.recent[0], records.ordinary[np.maximum(lags, 0)]),
        np.reshape(followed, (-1, len(SPANS))),
    )


def build(summaries: list[Summary], registered: list[bool]) -> pm.Model:
    """Each population's mean and scale are drawn from the world's, and all share the dynamics, given their size.

    What followed an origin is predicted from the record up to it alone. A mean or a persistence of
    the population's own would be fitted with hindsight, and would promise what no forecast can keep.
    """
    import pymc as pm

    columns = Summary(*zip(*summaries, strict=True))
    taken = [[series[min(n % _EVERY, len(series) - 1) :: _EVERY] for n, series in enumerate(c)] for c in columns[-7:]]
    of = np.repeat(np.arange(len(summaries)), [len(series) for series in taken[0]])
    so_far, development, turbulence, spread, years, past, followed = map(np.concatenate, taken)
    log_size, changes, seen = shared(np.log(columns.size)), shared(columns.usual_change), np.isfinite(followed)
    with pm.Model(coords={"population": range(len(summaries))}) as model:
        mean_rate, mean_spread = pm.Normal("mean_rate", 0, 2), pm.LogNormal("mean_spread", 0.5, 0.5)
        rate_scale, scale_spread = pm.LogNormal("rate_scale", 0, 1), pm.LogNormal("scale_spread", 0, 0.3)
        size_power, persistence_power = pm.Normal("size_power", 0.2, 0.1), pm.Normal("persistence_power", 0, 0.1)
        persistence, attraction = pm.Beta("persistence", 6, 3), pm.Normal("attraction", 0, 4)
        damping = pm.Beta("level_damping", 18, 2)
        memory = pm.Deterministic("level_memory", damping * pm.Beta("memory_share", 17, 3))
        weight = pm.Deterministic("level_weight", (damping - memory) / (1 - memory))
        level_scale, record_power = pm.LogNormal("level_scale", -1, 0.7), pm.Normal("record_power", 0.5, 0.2)
        volatility_scale = pm.LogNormal("volatility_scale", -0.7, 0.5)
        skew = pm.Beta("level_skew", 2, 3) * shared(development)[:, None]

        # What the default component's equations expect from each origin, and how far shocks would lead from that.
        size = np.exp(-size_power * log_size)
        # A smoothed series has lost its swings and shows only the level, so it tells only how fast that fades.
        counted = shared(registered)
        fading = counted * persistence ** np.exp(-persistence_power * log_size) + (1 - counted) * damping
        to_latest, to_recent = _responses(fading, memory, counted * weight)
        long_run, by_lag = mean_rate + attraction * size[of] * shared(development), memory ** np.arange(_LAGS)
        long_run += pm.Beta("record_weight", 3, 3) * (shared(so_far) - long_run)
        latest, recent = shared(past[:, 0]) - long_run, shared(past) @ (by_lag / by_lag.sum()) - long_run
        centre = long_run[:, None] + latest[:, None] * (to_latest[:, 1:] @ _AVERAGES.T)[of]
        centre += recent[:, None] * (to_recent[:, 1:] @ _AVERAGES.T)[of]
        shocks = changes[of] * np.exp(turbulence_weight(volatility_scale) * shared(turbulence))
        steps = (_AHEAD > 0) * damping ** np.maximum(_AHEAD - 1, 0)
        variance = shocks[:, None] ** 2 * _variances((to_latest + (1 - memory) * to_recent)[:, :-1])[of]
        step = level_scale * size[of] * restlessness(shared(spread), shared(years), size[of]) ** record_power
        rise, fall = (
            (variance + (step[:, None] * (1 + side * skew)) ** 2 * _variances(steps[None]))[seen] ** 0.5
            for side in (1, -1)
        )

        # A population's own long-run mean is integrated out: its record shows it with an error.
        usual = mean_rate + attraction * size * shared(columns.usual_development)
        apart = (mean_spread**2 + shared(columns.error) ** 2) ** 0.5
        pm.StudentT("usual_rate", _TAILS, mu=usual, sigma=apart, observed=shared(columns.usual_rate), dims="population")
        pm.LogNormal("usual_change", np.log(rate_scale * size), scale_spread, observed=changes, dims="population")
        mode = centre[seen] - (rise - fall) / 2  # which gives the mean of the component's skewed paths
        pm.CustomDist("followed", mode, rise, fall, logp=_two_piece, observed=shared(followed[seen]))
    return model


def _two_piece(value: Any, mode: Any, rise: Any, fall: Any) -> Any:
    """The log density of a Student-t whose scale differs above and below its mode (Fernández and Steel 1998)."""
    import pymc as pm

    standard = (value - mode) / pm.math.switch(value > mode, rise, fall)
    return pm.logp(pm.StudentT.dist(_TAILS), standard) - pm.math.log((rise + fall) / 2)


def _responses(persistence: Any, memory: Any, weight: Any) -> Any:
    """The expected rate (population, years later) after one unit in the latest rate, and in the moving mean."""
    import pymc as pm

    ones = np.ones(1) + 0 * persistence
    rates, recent = [np.array([[1.0], [0.0]]) * ones], np.array([[0.0], [1.0]]) * ones
    for _ in _AHEAD:
        rates.append(persistence * rates[-1] + (1 - persistence) * weight * recent)
        recent = memory * recent + (1 - memory) * rates[-1]
    stacked = pm.math.stack(rates, axis=2)
    return stacked[0], stacked[1]


def _variances(echo: Any) -> Any:
    """The variance of each span's mean rate (row, span), if every year has a unit shock with this echo."""
    reach = np.pad(_AVERAGES, [(0, 0), (0, len(_AHEAD))])[:, _AHEAD[:, None] + _AHEAD]  # (span, shock's year, delay)
    return (echo @ reach.reshape(-1, len(_AHEAD)).T) ** 2 @ np.repeat(np.eye(len(SPANS)), len(_AHEAD), 0)


def settings(posterior: xr.Dataset, summaries: list[Summary], registered: list[bool]) -> dict[str, Any]:
    """The constants at their posterior medians, and the priors of a new population."""

    def predictive(centre: Any, spread: Any) -> dict[str, float]:
        sigma = np.sqrt(np.var(centre) + np.mean(spread**2))
        return {"mu": round(float(np.mean(centre)), 2), "sigma": round(float(sigma), 2)}

    # With that spread of `level_scale`, normal steps have about the quantiles of the Student-t that was fitted.
    spreads = {"rate_scale": posterior.scale_spread.values, "level_scale": 0.55, "volatility_scale": 0.25}
    priors = {name: prior("LogNormal", **predictive(np.log(posterior[name]), sd)) for name, sd in spreads.items()}
    priors["mean_rate"] = prior("StudentT", nu=_TAILS, **predictive(posterior.mean_rate, posterior.mean_spread))
    constants = ["level_memory", "level_weight", "level_skew", "record_weight", "record_power", "attraction"]
    constants.append("size_power")
    if any(registered):
        mu, sigma = predictive(logit(posterior.persistence.values), 0.6).values()
        # The logit of this Beta variable has about that mean and standard deviation.
        alpha, beta = (round(0.5 + (1 + np.exp(sign * mu)) / sigma**2, 1) for sign in (1, -1))
        priors["persistence"] = prior("Beta", alpha=alpha, beta=beta)
        constants.append("persistence_power")
    return {name: round(float(posterior[name].median()), 3) for name in constants} | {"priors": priors}
