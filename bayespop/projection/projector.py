"""Run the cohort step along every path."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayespop.demography import cohort
from bayespop.demography.ages import MOTHERS_AGES, round_keeping_totals
from bayespop.demography.curves import mean_age_at_childbearing
from bayespop.demography.life_table import life_expectancy
from bayespop.demography.migrants import Migration
from bayespop.inputs.arrays import USUAL_SEX_RATIO
from bayespop.inputs.data import FLOWS
from bayespop.projection.arrays import Outcomes, Rates
from bayespop.projection.blocks import for_blocks
from bayespop.projection.counts import base_populations
from bayespop.projection.paths import ARRIVALS, DEPARTURE_RATE, MAIN, Paths
from bayespop.running.cancelling import stop_if_cancelled
from bayespop.seeds import stream

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

_CELLS = ("draw", "year", "sex", "age")
_SEX_RATIO_YEARS = 20


def project(
    fit: FittedModel,
    paths: Paths,
    seed: int,
    workers: int | None = None,
    *,
    chance: bool | None = None,
    consume: bool = False,
    exact_base: bool = False,
    life_tables: bool = True,
) -> xr.DataTree:
    """The groups of a result. With `consume`, the migration paths' memory is reused for what really happened.

    With `exact_base`, all paths start from the best estimate of the population, however uncertain it is.
    Without `life_tables`, which take a good part of the time, life expectancy may be left NaN.
    """
    chance = fit.model.projection.chance if chance is None else chance
    rates = _rates(fit, paths, seed)
    kept = Outcomes.empty(rates, chance, consume)
    (draws, horizon), base = rates.mortality.shape[:2], fit.closed.population.values[-1]
    start = np.broadcast_to(base, (draws, *base.shape)) if exact_base else base_populations(fit, draws, seed)
    underlying_tfr, underlying_age = np.empty((draws, horizon)), np.empty((draws, horizon), np.float32)

    def work(block: int, rows: slice) -> None:
        given, own = Rates(*(array[rows] for array in rates)), Outcomes(*(array[rows] for array in kept))
        own.population[:, 0] = round_keeping_totals(start[rows]) if chance else start[rows]
        underlying_tfr[rows] = given.fertility.sum(-1, dtype=float)
        underlying_age[rows] = mean_age_at_childbearing(given.fertility, MOTHERS_AGES.astype(np.float32))
        for year in range(horizon):
            stop_if_cancelled()
            if chance:
                _by_chance(year, given, own, stream(seed, "chance", block, year))
            else:
                _as_expected(year, given, own, life_tables)

    for_blocks(work, draws, workers)
    coords = {dim: paths["mortality"][dim].values for dim in _CELLS}
    by_rates, found = bool(rates.departure_rates.size), kept._asdict()
    found |= {"underlying_tfr": underlying_tfr, "underlying_mean_age_at_childbearing": underlying_age}
    found = {name: (_CELLS[: array.ndim], array) for name, array in found.items()}
    stocks = {"population": found.pop("population")}
    flows = {name: found.pop(name) for name in ("births", "deaths", "net_migration")}
    gross = {name: found.pop(name) for name in FLOWS}
    # Without rates of departure, the gross flows are the component's own, if it has any.
    flows |= gross if by_rates else {name: paths["migration"][name] for name in FLOWS if name in paths["migration"]}
    rest = paths["migration"].drop_vars([MAIN["migration"], ARRIVALS, DEPARTURE_RATE, *FLOWS], errors="ignore")
    return xr.DataTree.from_dict(
        {
            "stocks": xr.Dataset(stocks, coords | {"year": fit.base_year + np.arange(horizon + 1)}),
            "flows": xr.Dataset(flows, coords),
            "indicators": xr.Dataset(found, {dim: coords[dim] for dim in _CELLS[:3]}),
            "paths/fertility": paths["fertility"],
            "paths/mortality": paths["mortality"],
            "paths/migration": rest.assign_attrs({"by_rates": 1} if by_rates else {}),
        }
    )


def _by_chance(year: int, given: Rates, kept: Outcomes, rng: np.random.Generator) -> None:
    from bayespop.projection.compiled.year import advance, random_numbers  # Numba takes a while to load

    advance(year, given, kept, *random_numbers(len(given.mortality), given.mortality.shape[-1], rng))


def _as_expected(h: int, given: Rates, kept: Outcomes, life_tables: bool) -> None:
    now = np.s_[:, h : h + 1]  # its axis of length one serves as that of the regions
    flows = (part[now] if part.size else None for part in (given.departure_rates, given.total_departures))
    rates, migration = given.mortality[now].astype(float), Migration(given.arrivals[now], *flows)
    year = cohort.step(kept.population[now], given.fertility[now], rates, migration, given.share_of_boys[:, None])
    kept.population[:, h + 1 : h + 2], kept.capped_cohorts[now] = year.population, year.capped.sum((-2, -1))
    kept.births[now], kept.deaths[now], kept.net_migration[now] = year.births, year.deaths, year.net_migration
    kept.emigration[now] = year.departures.sum(-1)
    kept.immigration[now] = kept.emigration[now] + year.net_migration.sum(-1)
    kept.tfr[now] = year.fertility_rates.sum(-1)
    kept.mean_age_at_childbearing[now] = mean_age_at_childbearing(year.fertility_rates, MOTHERS_AGES)
    if life_tables:
        kept.underlying_life_expectancy[now] = life_expectancy(rates)
        measured = cohort.measured_death_rates(rates, year.deaths, year.expected_deaths)
        kept.life_expectancy[now] = life_expectancy(measured)


def _rates(fit: FittedModel, paths: Paths, seed: int) -> Rates:
    """Always of the same types, so that one compiled loop serves."""
    migration, departure_rates, totals = paths["migration"], np.empty((0,) * 4), np.empty((0,) * 3)
    if DEPARTURE_RATE in migration:
        departure_rates = migration[DEPARTURE_RATE].values
        if any(view.quantity in ("net_migration", "emigration") for view in fit.model.views_on_whole):
            totals = migration.emigration.values
    large = [paths[kind][MAIN[kind]].values for kind in ("fertility", "mortality")]
    large += [migration[ARRIVALS if DEPARTURE_RATE in migration else MAIN["migration"]].values, departure_rates]
    fertility, mortality, arrivals, departure_rates = (np.require(array, np.float32, ["C", "W"]) for array in large)
    boys = _share_of_boys(fit, len(mortality), seed)
    return Rates(fertility, mortality, arrivals, departure_rates, np.require(totals, float, ["C", "W"]), boys)


def _share_of_boys(fit: FittedModel, draws: int, seed: int) -> np.ndarray:
    """The setting if there is one, or else draws from the Beta posterior given the latest years' births."""
    ratio, recorded = fit.model.projection.sex_ratio_at_birth, fit.data.births_by_sex
    if ratio is not None or recorded is None:
        ratio = ratio or USUAL_SEX_RATIO
        return np.full(draws, ratio / (1 + ratio))
    girls, boys = recorded.isel(year=slice(-_SEX_RATIO_YEARS, None)).sum("year").values
    # The prior is worth 10,000 births at the usual ratio.
    return stream(seed, "sex ratio").beta(boys + 4866 * USUAL_SEX_RATIO, girls + 4866, draws)
