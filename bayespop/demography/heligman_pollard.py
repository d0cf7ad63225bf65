"""The Heligman-Pollard curve of mortality, as Keilman, Pham and Hetland (2001, section 4.3) use it.

    q(x) = A^(x^C) + D exp(-E (ln x - ln F)^2) + G H^x / (1 + G H^x),   x >= 1

Women have E = 1 and a last term of G H^x. Infants have a rate of their own. Parameters are logs,
and A, G and H are given as the first term at age 4, G H^75 and ln H, whose estimates are far less correlated.
"""

import numpy as np

from bayespop.demography.curve_fitting import Estimates, Plausible, fit_curves
from bayespop.demography.curves import mean_ages
from bayespop.demography.life_table import life_expectancy

_PLAUSIBLE = {
    "infant_level": Plausible(np.log(0.008), 2),
    "child_level": Plausible(np.log(3e-4), 2, upper=-1),  # A^(4^C)
    "hump_level": Plausible(np.log(4e-4), 1),  # D
    "adult_level": Plausible(np.log(0.05), 2),  # G H^75
    "adult_slope": Plausible(np.log(0.1), 0.3),  # ln H
    "child_decline": Plausible(np.log(0.1), 0.5, upper=-0.5),  # C
    "hump_age": Plausible(np.log(23), 0.15, np.log(15), np.log(40)),  # F; women's would drift into old age
    "hump_sharpness": Plausible(np.log(8), 0.7, 0, np.log(50)),  # E
}
PARAMETERS = {"female": list(_PLAUSIBLE)[:-1], "male": list(_PLAUSIBLE)}
LEVELS = 4  # the first so many parameters say how high mortality is, and the others shape it
_MOST_DYING = 0.99


def death_rates(logs: np.ndarray, sex: str, ages: np.ndarray) -> np.ndarray:
    """Central rates (..., age) from one sex's parameters (..., k). The last age is open."""
    return _Curve(logs, sex, ages).rates(0.0)


def matching(logs: np.ndarray, sex: str, ages: np.ndarray, expectancy: np.ndarray) -> np.ndarray:
    """The rates of the curve with this shape and life expectancy (...,): its four levels move by one factor."""
    curve, shift = _Curve(logs, sex, ages), np.zeros_like(logs[..., :1])
    slope = np.full_like(shift, -10)  # years gained by a unit of log mortality, until the secant knows better
    rates = curve.rates(shift)
    gap = (life_expectancy(rates) - expectancy)[..., None].astype(logs.dtype)
    for _ in range(30):
        if np.abs(gap).max() < 1e-3:
            break
        step = np.clip(-gap / slope, -1, 1)
        shift += step
        rates, before = curve.rates(shift), gap
        gap = (life_expectancy(rates) - expectancy)[..., None].astype(logs.dtype)
        slope = np.minimum(np.divide(gap - before, step, out=slope, where=np.abs(step) > 1e-4), -1)
    return rates


def fit_heligman_pollard(deaths: np.ndarray, exposure: np.ndarray, groups: np.ndarray, sex: str) -> Estimates:
    """Each year's parameters for one sex."""
    ages, plausible = np.arange(exposure.shape[-1]), [_PLAUSIBLE[name] for name in PARAMETERS[sex]]
    return fit_curves(lambda logs: death_rates(logs, sex, ages), plausible, deaths, exposure, groups)


class _Curve:
    """Holds what does not change with the level, so that solving for it repeats little."""

    def __init__(self, logs: np.ndarray, sex: str, ages: np.ndarray) -> None:
        age = np.maximum(mean_ages(ages), 1).astype(logs.dtype)
        self.infant, self.child, hump, adult, slope, decline, centre = np.split(logs[..., :7], 7, axis=-1)
        self.levels_off = sex == "male"
        sharpness = np.exp(logs[..., 7:]) if sex == "male" else 1
        self.decline = np.exp(np.exp(np.minimum(decline, 0)) * np.log(age / 4))
        self.hump = np.exp(np.maximum(hump - sharpness * (np.log(age) - centre) ** 2, -30))
        self.adult = np.exp(np.clip(adult + np.exp(slope) * (age - 75), -30, 30))

    def rates(self, shift: np.ndarray | float) -> np.ndarray:
        factor = np.exp(shift)
        adult = factor * self.adult
        dying = np.exp(np.clip((self.child + shift) * self.decline, -30, 0)) + factor * self.hump
        dying += adult / (1 + adult) if self.levels_off else adult
        rates = -np.log1p(-np.minimum(dying, _MOST_DYING))
        rates[..., :1] = np.exp(np.minimum(self.infant + shift, 1))
        return rates
