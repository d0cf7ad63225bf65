"""What the data say of each region, reduced to a few yearly series before anything is sampled."""

import numpy as np
import xarray as xr

from bayespop.components.regions import events, movers
from bayespop.components.regions.events import Estimates
from bayespop.components.regions.units import Units
from bayespop.demography import regional_rates
from bayespop.demography.ages import MOTHERS_AGES, SEXES
from bayespop.demography.regional_rates import BANDS, LATENESS, Movers
from bayespop.demography.sharing import aged
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.inputs.regions.arrays import single_ages
from bayespop.inputs.regions.regions import Regions, totals

# The kinds of series, each with scales of its own. The last has one series for each age band.
FACTORS = ["fertility", "timing", "mortality", "gradient", "migration", "migrants_ages"]
SERIES = [*FACTORS[:-1], *(f"migrants_from_{start}" for start in BANDS)]
FACTOR_OF = np.minimum(np.arange(len(SERIES)), len(FACTORS) - 1)
BY_SIZE = "(large against small)"  # the last unit: the yearly swing in what regions gain by their size
_LEAST_CONTRAST = 4  # pulls that swing towards zero where there are few regions, or all are of one size
_SHOCK = 6  # robust standard deviations; a year beyond them, such as a tsunami's, says little about the next


def regional_years(data: Data, regions: Regions) -> np.ndarray:
    """The years with the whole's events, and the regions' populations at both ends."""
    return np.arange(max(data.first_year, int(regions.tables["population"].year[0])), data.last_year + 1)


def evidence(data: Data, regions: Regions, half_life: float, turnover: float) -> xr.Dataset:
    """Each unit's yearly departures from its parent with their chance variances, and the regions' usual migration."""
    years, units = regional_years(data, regions), Units.of(regions)
    people = single_ages(regions.tables["population"], data.population, np.append(years, years[-1] + 1))
    whole = data.between(int(years[0]))
    flows = arrays.flows(whole)
    steady = np.ones((len(years), len(regions)), bool)
    for code, year in regions.breaks:
        steady[years == year, regions.members[code]] = False

    fertility, births = _fertility(regions, people, whole, flows.births.values, years, units)
    cohorts = aged(people[:-1], births)
    mortality, deaths = _mortality(regions, cohorts, flows.deaths.values, years, units)
    net = people[1:] + deaths - cohorts
    steady[np.isin(years, data.breaks)] = False
    weights = 0.5 ** ((years[-1] - years) / half_life)
    moving = movers.turnover(regions, cohorts, years, weights)
    counted = (weights[:, None] * steady + 1e-9)[:, None, None]
    usual = movers.usual_movers(
        (counted * net * steady[:, None, None]).sum(0), (counted * cohorts).sum(0), turnover * moving, units
    )
    recorded = totals(regions, "arrivals", years) - totals(regions, "departures", years)
    migration = _migration(net, cohorts, usual, moving, steady, recorded, units)

    values, precision = (np.concatenate(parts) for parts in zip(fertility, mortality, migration, strict=True))
    known = (precision[..., :-1] > 1e-6) & (precision[..., :-1] < 0.999 * precision[..., units.parent])
    departure = np.where(known, units.from_parent(values), np.nan)
    chance = np.where(known, np.abs(units.from_parent(1 / np.maximum(precision, 1e-6))), 1)
    scale = np.ones(len(SERIES))
    scale[len(FACTORS) - 1 :] = _relative_spread(departure[len(FACTORS) - 1 :])
    departure, chance = departure / scale[:, None, None], chance / scale[:, None, None] ** 2
    size = units.sums(people[-1].sum((0, 1))) + 1
    log_size = np.log(size[:-1])
    siblings = np.bincount(units.parent, size[:-1] * log_size, len(size)) / size
    relative_size = log_size - siblings[units.parent]
    departure, chance = _with_size_swing(departure, chance, relative_size)
    known = ~np.isnan(departure)
    later = np.where(known, chance, np.nan)[:, -5:]
    is_parent = np.arange(len(units.codes)) >= len(regions)
    series, cells = ("series", "unit", "year"), ("sex", "age", "region")
    return xr.Dataset(
        {
            "departures": (series, np.nan_to_num(departure).transpose(0, 2, 1)),
            "known": (series, known.transpose(0, 2, 1).astype(float)),
            "chance": (series, chance.transpose(0, 2, 1)),
            "shock": (series, _shocks(departure).transpose(0, 2, 1)),
            "later_chance": (series[:2], np.nansum(later, 1) / np.maximum(known[:, -5:].sum(1), 1)),
            "series_scale": ("series", scale),
            "log_size": ("unit", np.append(log_size - np.median(log_size[: len(regions)]), 0)),
            "relative_size": ("unit", np.append(relative_size, 0)),
            "is_parent": ("unit", np.append(is_parent, 0.0)),
            "is_contrast": ("unit", np.append(np.zeros(len(units.codes)), 1)),
            "staying": (cells, usual.staying),
            "attraction": (cells, usual.attraction),
            "base": (cells, people[-1]),
        },
        {"series": SERIES, "unit": [*units.codes, BY_SIZE], "year": years, "region": regions.codes}
        | {"sex": SEXES, "age": data.population.age.values},
    )


def _in_proportion(total: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return weights * (total / (weights.sum(-1) + 1e-300))[..., None]


def _fertility(
    regions: Regions, people: np.ndarray, whole: Data, by_sex: np.ndarray, years: np.ndarray, units: Units
) -> tuple[Estimates, np.ndarray]:
    """The estimates, and births (year, sex, region). Where none are recorded, the infants at the year's end tell."""
    expected = _in_proportion(arrays.births(whole).single, regional_rates.mothers(people[:-1], people[1:]))
    table = regions.tables.get("births")
    born, moment, counted = events.sums(table, expected[:, None], MOTHERS_AGES, LATENESS, years)
    infants = _in_proportion(by_sex.sum(1), people[1:, :, 0].sum(1))
    absent = counted.sum(1) == 0
    born, moment = np.where(absent, infants, born), np.where(absent, np.nan, moment)
    counted = np.where(absent[:, None], expected, counted)
    estimates, _ = events.level_and_slope(born, moment, counted, LATENESS, units)
    births = born * expected.sum(1) / (counted.sum(1) + 1e-300)
    return estimates, _in_proportion(by_sex, births[:, None].repeat(2, 1))


def _mortality(
    regions: Regions, cohorts: np.ndarray, whole: np.ndarray, years: np.ndarray, units: Units
) -> tuple[Estimates, np.ndarray]:
    """The estimates, and deaths (year, sex, age reached, region): the whole's, shared out to match the regions'."""
    ages = np.arange(cohorts.shape[2])
    shape, expected = regional_rates.youth(len(ages)), _in_proportion(whole, cohorts)
    at_death = expected / 2  # half of a cohort dies before its birthday
    at_death[:, :, :-1] += expected[:, :, 1:] / 2
    at_death[:, :, 0] += expected[:, :, 0] / 2
    died, moment, counted = events.sums(regions.tables.get("deaths"), at_death, ages, shape, years)
    estimates, (level, slope) = events.level_and_slope(died, moment, counted, shape, units)
    relative = np.exp(level[: len(regions)] + shape[:, None] * slope[: len(regions)])
    usual = (counted * relative).sum(1)
    actual = np.where(usual > 0, (died + 1e-9) / (usual + 1e-300), 1)
    return estimates, _in_proportion(whole, expected * relative * actual[:, None, None])


def _migration(
    net: np.ndarray,
    cohorts: np.ndarray,
    usual: Movers,
    moving: np.ndarray,
    steady: np.ndarray,
    recorded: np.ndarray,
    units: Units,
) -> Estimates:
    """Crude net rates, and each age band's rate beyond what the usual migration gives at that crude rate."""
    total, overall = (cohorts + net).sum(-1), net.sum((1, 2))
    expected = _in_proportion(total, regional_rates.after_moving(cohorts, total, usual))
    surprise = regional_rates.by_band(cohorts + net - expected)
    mobile = regional_rates.by_band(cohorts * regional_rates.mobility(cohorts.shape[2])[:, None])
    surprise -= mobile * (surprise.sum(1) / (mobile.sum(1) + 1e-9))[:, None]
    people, moves = regional_rates.by_band(cohorts), 2 * regional_rates.by_band(cohorts * moving)

    # In a break the balance is no guide, but recorded moves still are, less what they miss in the whole.
    size, stand_in = people.sum(1), ~steady & ~np.isnan(recorded)
    both = steady & ~np.isnan(recorded)
    missed = np.where(both, recorded - overall, 0).sum(1) / ((size * both).sum(1) + 1)
    overall = np.where(stand_in, recorded - missed[:, None] * size, overall)

    known = np.stack([steady | stand_in, *[steady] * len(BANDS)])
    migrants, people, moves = (
        units.sums(known * np.concatenate([of_all[None], by_band.transpose(1, 0, 2)]))
        for of_all, by_band in ((overall, surprise), (size, people), (moves.sum(1), moves))
    )
    return Estimates(migrants / (people + 1), people**2 / (moves + 1e-3))


def _relative_spread(departures: np.ndarray) -> np.ndarray:
    """How widely each band's series vary beside the others', so that one set of scales can serve them all."""
    spread = np.array(
        [np.median(np.abs(band[~np.isnan(band)])) if np.isfinite(band).any() else 1 for band in departures]
    )
    return (spread + 1e-9) / (spread + 1e-9).mean()


def _with_size_swing(departures: np.ndarray, chance: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The departures (series, year, unit) and their chance, with the swing that goes with size as a unit of its own.

    Cities gain on the countryside in some years and lose in others. That swing is each year's weighted regression
    slope on relative size. It is shared, so it must not average out over a group of regions.
    """
    known = ~np.isnan(departures)
    usual = np.nansum(departures, 1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
    moved = np.nan_to_num(departures - usual)
    typical = np.ma.filled(np.ma.median(np.ma.masked_array(moved**2, ~known), (1, 2), keepdims=True), 1)
    weights = known / (chance + _shocks(departures) + 2.2 * typical)  # a squared normal's mean is 2.2 medians
    weights = weights * size / (weights @ size**2 + _LEAST_CONTRAST * weights.mean(-1) + 1e-300)[..., None]
    swing, noise = (weights * moved).sum(-1, keepdims=True), (weights**2 * chance).sum(-1, keepdims=True)
    return (
        np.concatenate([departures - swing * size, np.where(noise > 0, swing, np.nan)], -1),
        np.concatenate([chance, np.where(noise > 0, noise, 1)], -1),
    )


def _shocks(departures: np.ndarray) -> np.ndarray:
    """A further variance for each year that lies far from all the others of its series."""
    masked = np.ma.masked_invalid(departures)
    distance = np.abs(masked - np.ma.median(masked, 1, keepdims=True))
    limit = _SHOCK * 1.48 * np.ma.median(distance, 1, keepdims=True)
    return np.ma.filled(np.maximum(distance**2 - limit**2, 0), 0)
