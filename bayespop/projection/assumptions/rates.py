"""Read TFR, mean age and life expectancy from paths of rates, and set them in place."""

import numpy as np
import xarray as xr

from bayespop.demography.ages import MOTHERS_AGES, SEXES
from bayespop.demography.curves import mean_age_at_childbearing, standard_fertility, standard_improvement
from bayespop.errors import InputError
from bayespop.inputs.arrays import USUAL_SEX_RATIO
from bayespop.projection.blocks import for_blocks
from bayespop.spec.assumption import Subject

_MOST_STEPS = 40
_PRECISION = 1e-3  # years


def measure(paths: xr.Dataset, subject: Subject, workers: int | None) -> np.ndarray:
    """The underlying quantity (draw, year)."""
    values = np.empty((paths.sizes["draw"], paths.sizes["year"]))

    def work(_: int, rows: slice) -> None:
        rates = _rates(paths, subject)[rows]
        if subject.quantity == "tfr":
            values[rows] = rates.sum(-1, dtype=float)
        elif subject.quantity == "life_expectancy":
            values[rows] = _expectancy(rates)
        else:
            values[rows] = mean_age_at_childbearing(_not_empty(rates), MOTHERS_AGES)

    for_blocks(work, len(values), workers)
    return values


def impose(paths: xr.Dataset, subject: Subject, old: np.ndarray, new: np.ndarray, workers: int | None) -> None:
    """Change the rates so that the quantity goes from `old` to `new`."""
    setter = {"tfr": _set_tfr, "life_expectancy": _set_expectancy}.get(subject.quantity, _set_mean_age)
    rates = _rates(paths, subject)
    for_blocks(lambda _, rows: setter(rates[rows], old[rows], new[rows]), len(new), workers)


def _rates(paths: xr.Dataset, subject: Subject) -> np.ndarray:
    """A view of the rates that the quantity depends on."""
    if subject.quantity != "life_expectancy":
        return paths.fertility_rate.values
    if subject.sex is None:
        return paths.death_rate.values
    return paths.death_rate.values[:, :, SEXES.index(subject.sex), None]


def _not_empty(rates: np.ndarray) -> np.ndarray:
    """Fertility rates in which a year without births has the standard age pattern."""
    return rates + 1e-12 * standard_fertility(MOTHERS_AGES)


def _expectancy(rates: np.ndarray) -> np.ndarray:
    """Of one sex, or of both as they are born."""
    from bayespop.projection.compiled.life_table import life_expectancies  # Numba takes a while to load

    schedules = np.require(rates.reshape(-1, rates.shape[-1]), np.float32, ["C", "W"])
    by_sex = life_expectancies(schedules).reshape(rates.shape[:-1])
    return by_sex[..., 0] if rates.shape[-2] == 1 else np.average(by_sex, -1, [1, USUAL_SEX_RATIO])


def _set_tfr(rates: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    pattern = _not_empty(rates)
    rates[:] = pattern * (new / pattern.sum(-1))[..., None]


def _set_mean_age(rates: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    """Tilt the schedule by exp(tilt age), the least change in entropy that gives the mean, and keep the TFR."""
    ages, pattern = MOTHERS_AGES + 0.5, _not_empty(rates)
    for _ in range(_MOST_STEPS):
        pattern /= pattern.sum(-1, keepdims=True)
        mean = pattern @ ages
        if np.abs(new - mean).max() < _PRECISION:
            rates[:] = pattern * rates.sum(-1, keepdims=True)
            return
        tilt = np.clip((new - mean) / np.maximum(pattern @ ages**2 - mean**2, 1e-6), -0.2, 0.2)
        pattern *= np.exp(tilt[..., None] * (ages - ages.mean()))
    raise _out_of_reach("mean_age_at_childbearing", new)


def _set_expectancy(rates: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    """Move log death rates along the usual age pattern of improvement, by the secant method."""
    improvement = standard_improvement(np.arange(rates.shape[-1])).astype(np.float32)
    reached, gain = old, np.full(old.shape, 10.0)  # years of life for a unit fall in log rates
    for _ in range(_MOST_STEPS):
        if np.abs(new - reached).max() < _PRECISION:
            return
        fall = np.clip((new - reached) / gain, -1, 1)
        rates *= np.exp(-fall.astype(np.float32)[..., None, None] * improvement)
        before, reached = reached, _expectancy(rates)
        gain = np.clip(np.divide(reached - before, fall, out=gain, where=np.abs(fall) > 1e-3), 1, 100)
    raise _out_of_reach("life_expectancy", new)


def _out_of_reach(quantity: str, wanted: np.ndarray) -> InputError:
    return InputError(
        f"The assumptions ask for {quantity} from {wanted.min():.1f} to {wanted.max():.1f}, "
        "which the model's rates cannot be bent to.\nState a narrower interval, or one nearer the model's."
    )
