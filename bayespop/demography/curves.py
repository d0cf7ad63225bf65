"""Model age schedules. The standard ones are stylised shapes that serve as prior means, not data."""

import numpy as np


def rogers_castro(
    ages: np.ndarray,
    a1: float = 0.02,
    alpha1: float = 0.1,
    a2: float = 0.06,
    alpha2: float = 0.1,
    mu2: float = 20.0,
    lambda2: float = 0.4,
) -> np.ndarray:
    """Shares of migrants by age: a childhood curve and a labour-force peak (Rogers and Castro 1981)."""
    peak = -alpha2 * (ages - mu2) - np.exp(np.minimum(-lambda2 * (ages - mu2), 50))
    curve = a1 * np.exp(-alpha1 * ages) + a2 * np.exp(peak)
    return curve / curve.sum(-1, keepdims=True)


def mean_ages(ages: np.ndarray) -> np.ndarray:
    """Single ages, with the open last one moved up to about the mean age of those in it."""
    return np.append(ages[:-1], ages[-1] + max(1.0, 0.3 * (104 - ages[-1])))


def standard_death_rates(ages: np.ndarray) -> np.ndarray:
    """Death rates (sex, age) of a rich country late in the twentieth century: infancy, accidents, ageing."""
    ages = mean_ages(ages)
    childhood = 0.006 * (ages == 0) + 5e-4 * np.exp(-0.3 * ages) + 1.3e-4
    accidents = np.outer([2e-4, 8e-4], np.exp(-4 * np.log((ages + 1) / 24) ** 2))
    ageing = np.outer([1.2e-5, 2.4e-5], np.exp(0.106 * ages))
    return childhood + accidents + ageing / (1 + ageing)


def standard_improvement(ages: np.ndarray) -> np.ndarray:
    """How fast mortality falls at each age, against ages 30-75: faster for children, hardly at all past 100."""
    return 0.9 * np.exp(-((ages / 16) ** 2)) + 1 / (1 + np.exp((mean_ages(ages) - 90) / 6))


def standard_fertility(ages: np.ndarray) -> np.ndarray:
    """Shares of the TFR by mother's age, with a mean age near 29."""
    curve = np.exp(-0.5 * (np.log((ages + 0.5 - 5) / 23.5) / 0.22) ** 2 - np.exp((ages - 43) / 3.5))
    return curve / curve.sum()


def mean_age_at_childbearing(rates: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """The mean of a fertility schedule, with births at the middle of each year of age; NaN without births."""
    with np.errstate(invalid="ignore"):
        return rates @ (ages + 0.5) / rates.sum(-1)
