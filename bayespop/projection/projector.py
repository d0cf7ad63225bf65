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
    Without `life_tables`, which take a good part of the time, life expectancy is left NaN.
    """
    fertility, mortality = (paths[kind][MAIN[kind]].values for kind in ("fertility", "mortality"))
    arrivals, departure_rates, total_departures = _migration(fit, paths["migration"])
    chance = fit.model.projection.chance if chance is None else chance
    draws, horizon = mortality.shape[:2]
    base, share_of_boys = fit.closed.population.values[-1], _share_of_boys(fit, draws, seed)
    count = np.int32 if chance else np.float64
    population = np.empty((draws, horizon + 1, *base.shape), count)
    start = np.broadcast_to(base, (draws, *base.shape)) if exact_base else base_populations(fit, draws, seed)
    births = np.empty((draws, horizon, 2), count)
    emigrants = np.empty_like(births)
    migrants, deaths = (
        spent.view(count)
        if consume and spent is not None and spent.itemsize == births.itemsize
        else np.empty(mortality.shape, count)
        for spent in (arrivals, departure_rates)
    )
    tfr, mean_age, capped = (
        np.empty((draws, horizon)),
        np.empty((draws, horizon)),
        np.empty((draws, horizon), np.int16),
    )
    measured, underlying = np.full((2, draws, horizon, 2), np.nan)
    underlying_tfr, underlying_age = np.empty((draws, horizon)), np.empty((draws, horizon), fertility.dtype)

    def work(block: int, rows: slice) -> None:
        # The first touch of new memory is slow, so the threads share it.
        population[rows, 0] = round_keeping_totals(start[rows]) if chance else start[rows]
        underlying_tfr[rows] = fertility[rows].sum(-1, dtype=float)
        underlying_age[rows] = mean_age_at_childbearing(fertility[rows], MOTHERS_AGES.astype(np.float32))
        people = population[rows, :1].astype(np.int64 if chance else float)
        for h in range(horizon):
            stop_if_cancelled()
            # A stream for each year, so that two scenarios keep in step however many numbers a year uses.
            rng = stream(seed, "chance", block, h) if chance else None
            now = rows, slice(h, h + 1)  # its axis of length one serves as that of the regions
            rates = np.ascontiguousarray(mortality[now], dtype=np.float32 if chance else float)
            migration = Migration(
                arrivals[now], *(None if part is None else part[now] for part in (departure_rates, total_departures))
            )
            year = cohort.step(people, fertility[now], rates, migration, share_of_boys[rows, None], rng)
            people = population[rows, h + 1 : h + 2] = year.population
            if departure_rates is not None:
                emigrants[now] = year.departures.sum(-1)
            births[now], deaths[now], migrants[now] = year.births, year.deaths, year.net_migration
            capped[now] = year.capped.sum((-2, -1))
            tfr[now] = year.fertility_rates.sum(-1)
            mean_age[now] = mean_age_at_childbearing(year.fertility_rates, MOTHERS_AGES)
            if life_tables:
                underlying[now] = life_expectancy(rates)
                measured[now] = life_expectancy(cohort.measured_death_rates(rates, year.deaths, year.expected_deaths))

    for_blocks(work, draws, workers)
    coords = {dim: paths["mortality"][dim].values for dim in _CELLS}
    stocks = xr.Dataset({"population": (_CELLS, population)}, coords | {"year": fit.base_year + np.arange(horizon + 1)})
    flows = {"births": (_CELLS[:3], births), "deaths": (_CELLS, deaths), "net_migration": (_CELLS, migrants)}
    gross = {name: paths["migration"][name] for name in FLOWS if name in paths["migration"]}
    if departure_rates is not None:
        flows |= {
            "immigration": (_CELLS[:3], migrants.sum(-1, count) + emigrants),
            "emigration": (_CELLS[:3], emigrants),
        }
    rest = paths["migration"].drop_vars([MAIN["migration"], ARRIVALS, DEPARTURE_RATE, *FLOWS], errors="ignore")
    indicators = {
        "tfr": (_CELLS[:2], tfr),
        "mean_age_at_childbearing": (_CELLS[:2], mean_age),
        "life_expectancy": (_CELLS[:3], measured),
        "underlying_tfr": (_CELLS[:2], underlying_tfr),
        "underlying_mean_age_at_childbearing": (_CELLS[:2], underlying_age),
        "underlying_life_expectancy": (_CELLS[:3], underlying),
        "capped_cohorts": (_CELLS[:2], capped),
    }
    return xr.DataTree.from_dict(
        {
            "stocks": stocks,
            "flows": xr.Dataset(gross | flows, coords),
            "indicators": xr.Dataset(indicators, {dim: coords[dim] for dim in _CELLS[:3]}),
            "paths/fertility": paths["fertility"],
            "paths/mortality": paths["mortality"],
            "paths/migration": rest.assign_attrs({} if departure_rates is None else {"by_rates": 1}),
        }
    )


def _migration(fit: FittedModel, paths: xr.Dataset) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """Arrivals or else net migrants; the rates of departure; and the total departures, if an assumption sets them."""
    if DEPARTURE_RATE not in paths:
        return paths[MAIN["migration"]].values, None, None
    stated = any(view.quantity in ("net_migration", "emigration") for view in fit.model.views_on_whole)
    return paths[ARRIVALS].values, paths[DEPARTURE_RATE].values, paths.emigration.values if stated else None


def _share_of_boys(fit: FittedModel, draws: int, seed: int) -> np.ndarray:
    """The setting if there is one, or else draws from the Beta posterior given the latest years' births."""
    ratio, recorded = fit.model.projection.sex_ratio_at_birth, fit.data.births_by_sex
    if ratio is not None or recorded is None:
        ratio = ratio or USUAL_SEX_RATIO
        return np.full(draws, ratio / (1 + ratio))
    girls, boys = recorded.isel(year=slice(-_SEX_RATIO_YEARS, None)).sum("year").values
    # The prior is worth 10,000 births at the usual ratio.
    return stream(seed, "sex ratio").beta(boys + 4866 * USUAL_SEX_RATIO, girls + 4866, draws)
