"""What the world's populations say about the course of fertility.

The transition and postponement are learned from five-year changes in all populations, because
estimates that were smoothed would mislead a model of single years. The yearly shocks are learned
from registered counts alone, in `fertility_shocks`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from bayespop.components.fertility.default import FactorFertility
from bayespop.components.fertility.postponement import Postponement, Schedule
from bayespop.components.fertility.transition import Transition
from bayespop.components.world import fertility_shocks as shocks
from bayespop.components.world.fertility_shocks import beta_like, log_normal_like
from bayespop.inputs.data import Data
from bayespop.processes.gaussian import shared

if TYPE_CHECKING:
    import pymc as pm

STEP, STEPS = 5, 10
_MOMENTUM = 0.6  # turns a yearly roughness into a five-year variance; `widening` takes up any error in it
_LAGS = np.abs(np.subtract.outer(*[np.arange(STEP * STEPS)] * 2))
# The number of pairs of years (step, step, lag) at each distance, for the covariance of sums over the steps.
_PAIRS = (_LAGS[..., None] == _LAGS[0]).reshape(STEPS, STEP, STEPS, STEP, -1).sum((1, 3))


class Summary(NamedTuple):
    """One population, every fifth year back from its last. Steps before its data begin are padding."""

    schedules: np.ndarray  # (level, mean age and spread; STEPS + 1)
    seen: np.ndarray  # (step)
    roughness: np.ndarray  # (step): the size of the yearly shocks to the log TFR
    yearly: shocks.Yearly


def summarise(data: Data) -> Summary:
    """A population's latest half century, as the default component reads it."""
    component = FactorFertility(years=STEP * STEPS + 1)
    births, _, timing, shapes = component.terms(component.window(data))
    schedule = Schedule.observed(births.events)
    ends = len(schedule.level) - 1 - STEP * np.arange(STEPS, -1, -1)
    bends = np.pad(np.diff(schedule.level, 2) ** 2, (2, 0), "edge")
    by_step = bends[np.maximum(ends[1:, None] - np.arange(STEP), 0)].mean(1)
    seen = ends[:-1] >= 0
    # Five years tell a scale poorly, so each step's is drawn halfway to the population's usual one.
    roughness = np.sqrt((by_step + np.median(by_step[seen])) / 2 * (1 + _MOMENTUM) / 2) + 1e-3
    yearly = shocks.summarise(births, schedule.level, timing, shapes)
    return Summary(np.array(schedule)[:, np.maximum(ends, 0)], seen, roughness, yearly)


def build(summaries: list[Summary], registered: list[bool]) -> pm.Model:
    """Three parts that share the age pattern's slope and nothing else."""
    import pymc as pm

    schedules, seen, roughness = (np.stack(part) for part in list(zip(*summaries, strict=True))[:3])
    # Early steps that few populations have would cost as much time as the others.
    first = min(int(np.argmax(seen.mean(0) >= 0.1)), STEPS - 2)
    schedules, seen, roughness = schedules[..., first:], seen[:, first:], roughness[:, first:]
    with pm.Model(coords={"population": range(len(summaries)), "step": range(STEPS - first)}) as model:
        _transition(schedules[:, 0], seen, roughness)
        counted = [summary.yearly for summary, is_counted in zip(summaries, registered, strict=True) if is_counted]
        if counted:
            shocks.build(counted)
        _postponement(schedules, seen, model.named_vars.get("age_slope", FactorFertility().age_slope))
    return model


def _transition(levels: np.ndarray, seen: np.ndarray, roughness: np.ndarray) -> None:
    """Each population has its own long-run level and pace. They, its stalls and its swings are integrated out."""
    import pymc as pm

    # Few populations have been long past their transition, and those few move together, so the
    # priors on the long-run level and on the pull are firm: one era's slump must not decide them.
    long_run = pm.Normal("long_run", np.log(1.65), 0.04)
    long_run_spread = pm.LogNormal("long_run_spread", np.log(0.125), 0.06)
    pull = pm.LogNormal("pull", np.log(0.065), 0.1)
    pace, pace_spread = pm.LogNormal("pace", np.log(0.025), 0.3), pm.LogNormal("pace_spread", np.log(0.25), 0.4)
    onset, settling = pm.Normal("onset", np.log(6.5), 0.15), pm.Beta("settling", 6, 100)
    stall_scale, stall_memory = pm.LogNormal("stall_scale", np.log(0.015), 0.5), pm.Beta("stall_memory", 45, 5)
    widening = pm.LogNormal("widening", 0, 0.3)

    steps = seen.shape[1]
    trend, start = Transition(long_run, onset, pace, settling, stall_scale, stall_memory), shared(levels[:, :-1])
    gap, closing, remoteness = start - long_run, trend.closing(start), trend.remoteness(start)
    expected = long_run + gap * (1 - closing) ** STEP
    kept = (1 - closing * (1 - remoteness)) ** STEP  # of a small departure from that course
    covariance = (
        _outer(long_run_spread * (1 - kept))
        + _outer(pace_spread * STEP * closing * remoteness * gap)
        + _outer(trend.unsteadiness(start)) * (_PAIRS[:steps, :steps] @ stall_memory ** _LAGS[0])
        + _outer(widening * shared(roughness)) * _swings_covariance(pull, kept, steps)
    )
    known = shared(seen)
    pm.MvNormal(
        "log_tfr",
        mu=known * expected,
        cov=_outer(known) * covariance + (1 - known)[..., None] * np.eye(steps),
        observed=shared(seen * levels[:, 1:]),
        dims=("population", "step"),
    )


def _outer(rows: Any) -> Any:
    return rows[:, :, None] * rows[:, None, :]


def _swings_covariance(pull: Any, kept: Any, steps: int) -> Any:
    """That of each step's last swing less the share `kept` of its first, for shocks of unit size."""
    import pymc as pm

    first, second = 1 - pull + _MOMENTUM, -_MOMENTUM
    correlations = [1.0, first / (1 - second)]
    for _ in range(STEP - 1):
        correlations.append(first * correlations[-1] + second * correlations[-2])
    # Every fifth correlation follows a recursion of its own, from the fifth powers of the same two roots.
    roots_sum, by_step = first**5 + 5 * first**3 * second + 5 * first * second**2, [1.0, correlations[STEP]]
    for _ in range(steps - 1):
        by_step.append(roots_sum * by_step[-1] + second**STEP * by_step[-2])
    variance = (1 + _MOMENTUM) / ((1 - _MOMENTUM) * pull * (2 + 2 * _MOMENTUM - pull))
    among = variance * pm.math.stack(by_step)[_LAGS[: steps + 1, : steps + 1]]
    across = kept[:, :, None] * among[:-1, 1:] + kept[:, None] * among[1:, :-1]
    return among[1:, 1:] - across + _outer(kept) * among[:-1, :-1]


def _postponement(schedules: np.ndarray, seen: np.ndarray, slope: Any) -> None:
    """A step's moves in the mean age and the spread, given how far the step before departed from its own."""
    import pymc as pm

    pull, turn = pm.Beta("age_pull", 4, 196), pm.Normal("turn", np.log(2.3), 0.2)
    mean_ages = pm.Normal("early_mean_age", 27.5, 1.5), pm.Normal("late_mean_age", 33, 0.7)
    spreads = pm.Normal("early_spread", 6.5, 0.5), pm.Normal("late_spread", 5.5, 0.3)
    damping = pm.Beta("timing_damping", 18, 3)
    # The correlation between consecutive five-year changes of a damped trend.
    within, between = (slope**2 * (_PAIRS[0, step] @ damping ** _LAGS[0]) for step in (0, 1))
    carried = between / (within + STEP), pm.Normal("spread_carried", 0.3, 0.3)

    moves = Postponement(pull, turn, mean_ages, spreads).moves(
        Schedule(*map(shared, schedules[..., :-1].swapaxes(0, 1)))
    )
    changes, both = np.diff(schedules[:, 1:]).swapaxes(0, 1), shared(seen[:, :-1])
    for name, move, change, share in zip(("mean_age", "spread"), moves, changes, carried, strict=True):
        expected = STEP * move[:, 1:] + share * (shared(change[:, :-1]) - STEP * move[:, :-1])
        scale = pm.LogNormal(f"{name}_scale", np.log(0.2), 1) ** both
        pm.StudentT(name, 4, mu=both * expected, sigma=scale, observed=shared(seen[:, :-1] * change[:, 1:]))


def settings(posterior: xr.Dataset, summaries: list[Summary], registered: list[bool]) -> dict[str, Any]:
    """The constants at their posterior medians, and the priors of a new population."""
    draws = {str(name): variable.values for name, variable in posterior.data_vars.items()}
    draws |= {"onset_tfr": np.exp(draws["onset"]), "postponement_tfr": np.exp(draws["turn"])}
    constants = {name: float(np.median(draws[name])) for name in FactorFertility.model_fields if name in draws}
    priors = {
        "long_run_tfr": log_normal_like(draws["long_run"], draws["long_run_spread"]),
        "transition_pace": log_normal_like(np.log(draws["pace"]), draws["pace_spread"]),
        # Ten steps cannot tell one population's stalls or pull from another's, so these spreads are stated.
        "stall_scale": log_normal_like(np.log(draws["stall_scale"]), 0.1),
        "pull": beta_like(np.log(draws["pull"] / (1 - draws["pull"])), 0.3),
    }
    return constants | {"priors": priors | shocks.priors(draws)}
