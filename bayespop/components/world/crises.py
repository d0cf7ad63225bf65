"""How often wars and epidemics have come, how hard they struck and how fast they passed."""

from typing import Any

import numpy as np

from bayespop.components.mortality.crises import is_war
from bayespop.components.mortality.crisis_years import Record

_ENOUGH = 10  # crises of a kind; with fewer, the shipped values stay


def settings(records: list[Record]) -> dict[str, Any]:
    """The keys of [mortality] that describe future crises."""
    episodes = [episode for record in records for episode in record.episodes]
    years, learned = sum(len(record.excess) for record in records), dict[str, Any]()
    for name, war in (("wars", True), ("epidemics", False)):
        peaks = np.array([episode.max(0) for episode in episodes if is_war(episode) == war])
        if len(peaks) >= _ENOUGH:
            log_sizes = np.log(np.expm1(peaks.max(1)))
            learned[name] = {
                "chance": len(peaks) / years,
                "size": float(np.exp(log_sizes.mean())),
                "spread": float(log_sizes.std(ddof=1)),
                "profile": (peaks / peaks.max(1, keepdims=True)).mean(0).tolist(),
            }
    # A crisis that the data's end cuts short says nothing of what came after its peak.
    ended = [episode for record in records for episode in record.episodes[: -1 if record.years[-1] else None]]
    after_peak = [sizes[sizes.argmax() :] / sizes.max() for sizes in (episode.max(1) for episode in ended)]
    if len(ended) >= _ENOUGH:  # the persistence that gives the same total
        learned["crisis_persistence"] = float(1 - 1 / np.mean([sizes.sum() for sizes in after_peak]))
    return learned
