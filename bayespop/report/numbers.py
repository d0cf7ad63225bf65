"""Numbers as a reader wants them: no more digits than their uncertainty can bear."""

from __future__ import annotations

from dataclasses import dataclass
from math import floor, log10

import numpy as np
import xarray as xr

from bayespop.results.quantities import quantiles


@dataclass(frozen=True)
class Estimate:
    """A median and its 80% interval, rounded alike."""

    median: float
    lower: float
    upper: float
    unit: str

    @classmethod
    def of(cls, draws: xr.DataArray, year: int) -> Estimate:
        """From a quantity's draws in one year."""
        median, lower, upper = map(float, quantiles(draws.sel(year=year).values, [0.8]).values())
        return cls(median, lower, upper, draws.units)

    def figure(self, value: float) -> str:
        """A value on this estimate's scale, in figures alone."""
        if not np.isfinite(value):
            return "–"
        if self.unit == "share":
            return f"{value:.{_decimals(100 * value, 1)}%}"
        if self.unit != "people":
            return f"{value:.{_decimals(value, 1 if self.unit == 'years' else 2)}f}"
        return f"{round(round(value), -self._place(value)):,}".replace("-", "−")

    def words(self, value: float) -> str:
        """The same, with millions written out."""
        if self.unit != "people" or abs(value) < 1e6:
            return self.figure(value)
        power, word = (9, "billion") if abs(value) >= 1e9 else (6, "million")
        decimals = max(power - self._place(value), 0)
        return f"{value / 10**power:.{decimals}f}\N{NO-BREAK SPACE}{word}".replace("-", "−")

    @property
    def certain(self) -> bool:
        """Whether the model leaves no room, as where it fixes a value. Chances would then mislead."""
        return bool(np.isclose(self.lower, self.upper, rtol=1e-7, atol=0))

    @property
    def between(self) -> str:
        """The interval in a sentence, as in "between 5.6 million and 8.3 million"."""
        lower, upper = self.words(self.lower), self.words(self.upper)
        return f"about {lower}" if lower == upper else f"between {lower} and {upper}"

    @property
    def cell(self) -> tuple[str, str]:
        """The median over its interval, for a table."""
        return self.figure(self.median), f"{self.figure(self.lower)}\N{NO-BREAK SPACE}to {self.figure(self.upper)}"

    def _place(self, value: float) -> int:
        """The power of ten that people are rounded to: three digits, or more where the interval is narrow.

        A value far below the interval's top keeps two digits of its own, or three if it lies outside, as a count may.
        """
        size, width = max(abs(self.lower), abs(self.upper), 1), self.upper - self.lower
        own = floor(log10(max(abs(value), 1))) - (1 if self.lower <= value <= self.upper else 2)
        return max(min(floor(log10(size)) - 2, floor(log10(size if self.certain else width)) - 1, own), 0)


def _decimals(value: float, usual: int) -> int:
    """The usual number of decimals, or more for a small value that they would round away."""
    return max(usual, 1 - floor(log10(abs(value)))) if 1e-7 < abs(value) < 10 ** (1 - usual) else usual


def chance(share: float) -> str:
    """A probability. No finite number of draws shows that something is certain."""
    return "less than 1%" if share < 0.01 else "more than 99%" if share > 0.99 else f"{share:.0%}"
