"""The hand-over from the equations to long-run levels.

It works on each group's net migration and turnover, the geometric mean of its two flows. So a
stated level holds exactly, as mean and as median, and no flow falls below zero.
"""

import numpy as np

from bayespop.components.migration.ardl.flows import Flow, citizenships, gross, net_and_turnover
from bayespop.components.migration.ardl.settings import LongRun
from bayespop.errors import InputError, did_you_mean
from bayespop.spec.prior import Prior

MOST_PERSISTENT = 0.9


def check_levels(settings: LongRun, flows: list[Flow]) -> None:
    """Refuse levels for citizenships that the data do not have, or more levels than can hold at once."""
    known = [label for label in citizenships(flows) if label]
    for label in settings.by_citizenship:
        if label not in known:
            raise InputError(
                f"migration.long_run.by_citizenship: the flows have no citizenship '{label}'.\n"
                + did_you_mean(label, known)
            )
    if settings.net_migration and known and all(settings.by_citizenship.get(label) for label in known):
        raise InputError(
            f"migration.long_run gives a level for every citizenship ({', '.join(known)}) and for their total.\n"
            'Set one of them to "data", so that it takes up the difference.'
        )


def share_out(net: np.ndarray, total: np.ndarray | float, history: np.ndarray) -> np.ndarray:
    """Move groups' net migration (draw, group) to a total. Each gives way as much as it has varied (year, group)."""
    weights = history.std(0) + 1e-9
    return net + (total - net.sum(1))[:, None] * weights / weights.sum()


def hand_over(
    short_term: np.ndarray,
    history: np.ndarray,
    flows: list[Flow],
    settings: LongRun,
    horizon: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The flows (year, draw, flow) over the whole horizon, from the equations' and the observed (year, flow).

    net[h] = (1 - w[h]) equations[h] + w[h] level + sqrt(1 - (1 - w[h])^2) swing[h]

    The weight w rises smoothly from 0 to 1. Swings are an AR(1) with the latest years' covariance
    and persistence, and their weight makes up for the variance that the equations give away.
    """
    for_level, for_experts, for_swings = rng.spawn(3)
    draws = short_term.shape[1]
    past_net, past_turnover = net_and_turnover(history[-settings.years :])
    past = np.hstack([past_net, np.log1p(past_turnover)])
    deviations = past - past.mean(0)
    persistence, independent_years = _persistence(past_net.sum(1))

    def like_the_past(rng: np.random.Generator) -> np.ndarray:
        # Deviations from a sample's own mean are too small, the more so the fewer independent years it has.
        return rng.standard_normal((draws, len(past))) @ deviations / np.sqrt(len(past) * (1 - 1 / independent_years))

    level, log_turnover = np.split(past.mean(0) + like_the_past(for_level) / np.sqrt(independent_years), 2, axis=1)
    level = _with_experts(level, past_net, flows, settings, for_experts)

    progress = np.clip((np.arange(1, horizon + 1) - settings.after) / settings.handover, 0, 1)
    future, swing = np.empty((horizon, *short_term.shape[1:])), like_the_past(for_swings)
    for h, weight in enumerate(progress**2 * (3 - 2 * progress)):
        swing = persistence * swing + np.sqrt(1 - persistence**2) * like_the_past(for_swings)
        in_net, in_turnover = np.split(settings.swings * np.sqrt(1 - (1 - weight) ** 2) * swing, 2, axis=1)
        net, turnover = net_and_turnover(short_term[min(h, len(short_term) - 1)])
        future[h] = gross(
            (1 - weight) * net + weight * level + in_net,
            ((1 - weight) * turnover + weight * np.maximum(np.expm1(log_turnover), 0)) * np.exp(in_turnover),
        )
    return future


def _persistence(series: np.ndarray) -> tuple[float, float]:
    """The first autocorrelation less its bias in a short series, and the independent years that the series is worth."""
    deviations, years = series - series.mean(), len(series)
    measured = deviations[1:] @ deviations[:-1] / max(deviations @ deviations, 1e-9)
    persistence = float(np.clip(measured + (1 + 4 * measured) / years, 0, MOST_PERSISTENT))
    apart = np.abs(np.arange(years)[:, None] - np.arange(years))
    return persistence, max(1 / np.mean(persistence**apart), 2)


def _with_experts(
    level: np.ndarray, history: np.ndarray, flows: list[Flow], settings: LongRun, rng: np.random.Generator
) -> np.ndarray:
    """Levels (draw, group) moved to the stated ones. Citizenships without one take up the rest of the total."""
    labels = citizenships(flows)
    of_group = np.array([flow.citizenship for flow in flows[: level.shape[1]]])
    for_total, *for_labels = rng.random((1 + len(labels), len(level)))  # the same numbers in every variant
    level, free = level.copy(), np.ones(len(of_group), dtype=bool)
    for label, chances in zip(labels, for_labels, strict=True):
        if stated := settings.by_citizenship.get(label):
            its = of_group == label
            level[:, its], free[its] = share_out(level[:, its], _quantiles(stated, chances), history[:, its]), False
    if settings.net_migration:
        rest = _quantiles(settings.net_migration, for_total) - level[:, ~free].sum(1)
        level[:, free] = share_out(level[:, free], rest, history[:, free])
    return level


def _quantiles(level: Prior, chances: np.ndarray) -> np.ndarray:
    return level.median if level.is_fixed else level.to_scipy().ppf(chances)
