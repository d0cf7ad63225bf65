"""Binomial and Poisson counts as exact quantiles, so that scenarios with one random number get like counts.

A count is named by its mean and each trial's `chance`, which is zero for Poisson's. The method follows
Giles (2016, ACM Transactions on Mathematical Software 42): a series settles nearly all, and where its error
could change the count, the distribution function decides.
"""

import math

from bayespop.running.compiling import part

_LEAST_VARIANCE = 4  # below it, counting up from zero is quicker than the series


@part("contract")
def count(mean: float, chance: float, level: float) -> int:
    """The least count whose distribution function reaches `level`."""
    if chance > 0.5:
        trials = int(mean / chance + 0.5)
        return trials - _rare(trials * (1 - chance), 1 - chance, 1 - level)
    return _rare(mean, chance, level)


@part("contract")
def _rare(mean: float, chance: float, level: float) -> int:
    variance = mean * (1 - chance)
    if variance < _LEAST_VARIANCE:
        none = math.exp(-mean * (1 + chance * (1 / 2 + chance / 3) if chance < 1e-3 else -math.log1p(-chance) / chance))
        return _upwards(mean, chance, level, 0, none, none)
    z, sd, both = _normal_score(level), math.sqrt(variance), chance * (1 - chance)
    square = z * z
    series = mean + sd * z + (2 + 2 * chance + (1 - 2 * chance) * square) * (1 / 6)  # Cornish and Fisher's
    series += z * (14 * both - 2 - (1 + 2 * both) * square) / (72 * sd)
    guess, error = max(int(series), 0), (0.03 + 0.012 * square * (1 + square)) / variance + 1e-8 * sd
    if abs(series - guess - 0.5) < 0.5 - error and square < 2 * variance:
        return guess
    return _searched(mean, chance, level, guess)


@part("contract")
def _upwards(mean: float, chance: float, level: float, events: int, mass: float, reached: float) -> int:
    """Count on from `events`, which has the probability `mass` and the distribution function `reached`."""
    odds = 1 / (1 - chance)
    while reached < level and (mass > 1e-17 or events < mean):
        ratio = (mean - chance * events) * odds / (events + 1)
        if ratio < 1e-12:  # there are no more trials
            break
        mass, events = mass * ratio, events + 1
        reached += mass
    return events


@part()
def _searched(mean: float, chance: float, level: float, events: int) -> int:
    """From a guess, by the distribution function."""
    if chance > 0:
        trials = int(mean / chance + 0.5)
        events = min(events, trials)
        log_mass = math.lgamma(trials + 1.0) - math.lgamma(trials - events + 1.0)
        log_mass += events * math.log(chance) + (trials - events) * math.log1p(-chance)
    else:
        log_mass = events * math.log(mean) - mean
    reached = term = mass = math.exp(log_mass - math.lgamma(events + 1.0))
    for fewer in range(events, 0, -1):
        term *= fewer * (1 - chance) / (mean - chance * (fewer - 1))
        reached += term
        if term < 1e-12 * reached:
            break
    while events > 0 and reached - mass >= level:
        reached -= mass
        mass, events = mass * events * (1 - chance) / (mean - chance * (events - 1)), events - 1
    return _upwards(mean, chance, level, events, mass, reached)


@part("contract")
def _normal_score(level: float) -> float:
    """The normal quantile, to nine digits, with the coefficients of Acklam (2003)."""
    q = level - 0.5
    if abs(q) < 0.47575:
        r = q * q
        above = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.357751867269
        below = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972
        above, below = (above * r - 30.66479806614716) * r + 2.506628277459239, (below * r - 13.28068155288572) * r + 1
        return q * above / below
    r = math.sqrt(-2 * math.log(max(min(level, 1 - level), 1e-17)))
    above = ((-0.007784894002430293 * r - 0.3223964580411365) * r - 2.400758277161838) * r - 2.549732539343734
    below = ((0.007784695709041462 * r + 0.3224671290700398) * r + 2.445134137142996) * r + 3.754408661907416
    return math.copysign(((above * r + 4.374664141464968) * r + 2.938163982698783) / (below * r + 1), q)
