"""The exponential-smoothing state-space model: its PyMC likelihood and its forward simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

START_SDS = (10.0, 1.0)  # of the level and the slope before the first year, in typical yearly changes


class State(NamedTuple):
    """Where each draw's series stand after the observed years."""

    level: np.ndarray  # (draw, series)
    slope: np.ndarray
    errors: np.ndarray  # (year, draw, series): the one-step errors so far


@dataclass(frozen=True)
class ExponentialSmoothing:
    """Additive errors and an additive damped trend (Hyndman, Koehler, Snyder and Grose 2002), plus a drift:

        series[t] = level[t-1] + damping slope[t-1] + drift + e[t],   e[t] ~ Normal(0, scale)
        level[t]  = level[t-1] + damping slope[t-1] + drift + smoothing e[t]
        slope[t]  = damping slope[t-1] + smoothing slope_smoothing e[t]

    The defaults make it a random walk. Fields are PyMC variables (series) in a model, and arrays
    (draw, series) in a simulation. Years come first. The starting level and slope are normal and are
    integrated out of the likelihood, as they would form a funnel with `smoothing`.
    """

    scale: Any
    smoothing: Any = 1.0
    slope_smoothing: Any = 0.0
    damping: Any = 0.0
    drift: Any = 0.0

    def predictions(self, series: Any, years: int) -> tuple[Any, Any]:
        """The mean and standard deviation of each value (year, series), given those before it.

        These are the Kalman filter's. They are wide at first, while little is known of the start.
        """
        errors, by_level, by_slope = self.responses(series, years)
        earlier = np.tri(years, k=-1)
        (a, b, c), score = self.start(errors, by_level, by_slope, total=lambda terms: earlier @ terms)
        first = by_level / a
        second = (by_slope - b * first) / c
        return series - errors + first * score[0] + second * score[1], (self.scale**2 + first**2 + second**2) ** 0.5

    def penalty(self, series: Any, years: int, horizon: int) -> Any:
        """What is added to each series' log likelihood to fit it to its errors 1 to `horizon` years ahead.

        Their mean square then takes the place of the one-step errors' in choosing the parameters,
        while `scale` still describes the latter.
        """
        import pymc as pm

        errors, by_level, by_slope = self.responses(series, years)
        (a, b, c), score = self.start(errors, by_level, by_slope)
        slope = score[1] / c
        errors -= by_level * (score[0] - b * slope) / a + by_slope * slope
        return -years / 2 * pm.math.log(self._growth_of_errors(errors, years, horizon))

    def responses(self, series: Any, years: int) -> tuple[Any, Any, Any]:
        """The one-step errors from a start at zero, and how far a unit of starting level and of slope lowers them.

        The errors are a ratio of lag polynomials times the series, so no loop over years is needed.
        """
        one, lag, two_lags = (np.eye(years, 1, -power) for power in range(3))
        over_moving_average = _divider(
            one
            + (self.smoothing * (1 + self.slope_smoothing * self.damping) - 1 - self.damping) * lag
            + self.damping * (1 - self.smoothing) * two_lags,
            years,
        )
        change = (np.eye(years) - np.eye(years, k=-1)) @ series - self.drift
        errors = over_moving_average(change - self.damping * (np.eye(years, k=-1) @ change))
        return errors, over_moving_average(one - self.damping * lag), over_moving_average(self.damping * one)

    def _growth_of_errors(self, errors: Any, years: int, horizon: int) -> Any:
        """The mean square of the errors 1 to `horizon` years ahead, over that of the one-step `errors`."""
        ahead, trend, squares = errors, 0, [(errors * errors).mean(0)]
        for step in range(1, horizon):
            trend = self.damping * (1 + trend)
            ahead = ahead[1:] + self.smoothing * (1 + self.slope_smoothing * trend) * errors[: years - step]
            squares.append((ahead * ahead).mean(0))
        return (sum(squares) / horizon + 1e-12) / (squares[0] + 1e-12)

    def start(
        self, errors: Any, by_level: Any, by_slope: Any, total: Callable[[Any], Any] = lambda terms: terms.sum(0)
    ) -> tuple[tuple[Any, Any, Any], tuple[Any, Any]]:
        """The start's posterior, from the `responses` in the years that `total` adds up.

        It is the Cholesky root [[a, 0], [b, c]] of the precision, and that root's transpose times the mean.
        """

        def product(left: Any, right: Any) -> Any:
            return total(left * right) / self.scale**2

        a = (product(by_level, by_level) + START_SDS[0] ** -2) ** 0.5
        b = product(by_level, by_slope) / a
        c = (product(by_slope, by_slope) + START_SDS[1] ** -2 - b * b) ** 0.5
        score = product(by_level, errors) / a
        return (a, b, c), (score, (product(by_slope, errors) - b * score) / c)

    def _step(self, level: Any, slope: Any, error: Any) -> tuple[Any, Any]:
        slope = self.damping * slope
        return (
            level + slope + self.drift + self.smoothing * error,
            slope + self.smoothing * self.slope_smoothing * error,
        )

    def _filter(self, series: np.ndarray, level: Any, slope: Any) -> State:
        errors = np.empty((len(series), *np.shape(self.scale)))
        for year, value in enumerate(series):
            errors[year] = value - self._step(level, slope, 0)[0]
            level, slope = self._step(level, slope, errors[year])
        return State(level, slope, errors)

    def state(self, series: np.ndarray, rng: np.random.Generator) -> State:
        """Draw each start from its posterior, and follow `series` (year, series) from there."""
        errors, *moved = (self._filter(series, *start).errors for start in ((0, 0), (1, 0), (0, 1)))
        (a, b, c), score = self.start(errors, *(errors - other for other in moved))
        slope = (score[1] + rng.standard_normal(c.shape)) / c
        return self._filter(series, (score[0] + rng.standard_normal(a.shape) - b * slope) / a, slope)

    def simulate(self, state: State, shocks: np.ndarray) -> np.ndarray:
        """The next values (year, draw, series), given their errors in units of `scale`."""
        level, slope, path = state.level, state.slope, np.empty(shocks.shape)
        for year, error in enumerate(self.scale * shocks):
            path[year] = self._step(level, slope, 0)[0] + error
            level, slope = self._step(level, slope, error)
        return path


def _divider(denominator: Any, years: int) -> Callable[[Any], Any]:
    """Division of lag polynomials (year, series) by this one, up to the same power.

    It is a Fourier transform on a circle so small that the higher powers, which wrap around, shrink by 1e-10.
    """
    points = 1e-10 ** (0.5 / years) * np.exp(1j * np.pi * (np.arange(years) + 0.5) / years)
    powers = points[:, None] ** np.arange(years)
    inverse = 1 / powers.T / years
    c, d = powers.real @ denominator, powers.imag @ denominator
    c, d = c / (c * c + d * d), d / (c * c + d * d)

    def divide(numerator: Any) -> Any:
        a, b = powers.real @ numerator, powers.imag @ numerator
        return inverse.real @ (a * c + b * d) - inverse.imag @ (b * c - a * d)

    return divide
