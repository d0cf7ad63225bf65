"""A random walk between two barriers. Away from them it is `arma.ARMA` with its defaults."""

from typing import Literal

import numpy as np

Rule = Literal["reflect", "restart"]


def walk_between(
    start: float, step: np.ndarray, barriers: tuple[float, float], rule: Rule, horizon: int, rng: np.random.Generator
) -> np.ndarray:
    """Paths (year, draw) with normal steps of standard deviation `step` (draw,).

    A step that crosses a barrier is mirrored in it, or with "restart" is replaced by a fresh step
    from the barrier. That is Hartmann's (2004) rule, and it lands outside half of the time.
    """
    (lower, upper), path = barriers, np.empty((horizon, len(step)))
    width, level = upper - lower, np.full(len(step), start)
    for year, (first, second) in enumerate(step * rng.standard_normal((horizon, 2, len(step)))):
        level = level + first
        if rule == "reflect":
            level = upper - np.abs((level - lower) % (2 * width) - width)
        else:
            level = np.where((level < lower) | (level > upper), np.clip(level, lower, upper) + second, level)
        path[year] = level
    return path
