"""What the default model of migration reads from a population's data. Rates are per 1,000 people."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from bayespop.components.migration import bands
from bayespop.demography.ages import group_matrix
from bayespop.demography.cohort import cohorts
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs import arrays
from bayespop.inputs.data import FLOWS, Data
from bayespop.inputs.regions.regions import totals

RECENT_YEARS = 10  # for the population's shape and the ages of gross flows


class Balance(NamedTuple):
    """Net migration by the growth balance. The years that are not `known` are estimated."""

    years: np.ndarray
    by_band: np.ndarray  # (year, sex x band)
    known: np.ndarray

    @property
    def rate(self) -> np.ndarray:
        """The crude rate."""
        return self.by_band.sum(1)

    def latest(self, years: int) -> "Balance":
        """The same, for the latest years."""
        return Balance(*(part[-years:] for part in self))

    def predictable(self, skip: int) -> np.ndarray:
        """The positions, from `skip` on, of the known years that follow a known year."""
        return skip + np.flatnonzero(self.known[skip:] & self.known[skip - 1 : -1])


def balance(data: Data, starts: np.ndarray = bands.STARTS) -> Balance:
    """The growth balance in these bands of age."""
    net = arrays.net_migration(data)
    known, years = net.notnull().all(["sex", "age"]).values, net.year.values
    by_band = bands.in_bands((1000 * net / data.population.sum(["sex", "age"])).values[known], starts)
    by_band = np.column_stack([np.interp(years, years[known], cell) for cell in by_band.T])
    if not known.all() or data.inferred.get("population"):
        recorded = 1000 * _recorded_net(data, years) / data.population.sel(year=years).values.sum((1, 2))
        news = _news_in_breaks(recorded, years, known)
        news += _news_between_censuses(np.where(known, recorded - by_band.sum(1), np.nan), years, data)
        by_band += np.outer(news, bands.in_bands(bands.standard_profile(composition(data)), starts))
    return Balance(years, by_band, known)


def _news_in_breaks(recorded: np.ndarray, years: np.ndarray, known: np.ndarray) -> np.ndarray:
    """How far the recorded crude rate lies from the line between the years around. A break does not affect it."""
    if not (both := known & np.isfinite(recorded)).any():
        return np.zeros(len(years))
    return np.nan_to_num(~known * (recorded - np.interp(years, years[both], recorded[both])))


def _news_between_censuses(excess: np.ndarray, years: np.ndarray, data: Data) -> np.ndarray:
    """The swings of the recorded rate that the inferred counts smooth away. Each period's mean stays the counts'."""
    periods = np.cumsum(~np.isin(years, data.inferred.get("population", ())))
    return np.nan_to_num(excess - pd.Series(excess).groupby(periods).transform("mean").to_numpy())


def _recorded_net(data: Data, years: np.ndarray) -> np.ndarray:
    """Arrivals less departures, from the whole's flows, or else from the regions', among whom moves cancel.

    A year is NaN without both flows, or if a region's count is withheld.
    """
    if data.migration is not None:
        flows = data.migration[FLOWS].reindex(year=years)
        flows = flows.sum([dim for dim in flows.dims if dim != "year"], min_count=1)
        came, went = (flows[name].values for name in FLOWS)
    elif data.regions is not None:
        came, went = (totals(data.regions, name, years).sum(1) for name in ("arrivals", "departures"))
    else:
        return np.full(len(years), np.nan)
    return came - went


def repeated_years(data: Data) -> np.ndarray:
    """The years with neither a count at their start nor recorded flows. Their rate repeats the one before."""
    if not (inferred := [year for year in data.inferred.get("population", ()) if year >= data.first_year]):
        return np.array([], int)
    return np.setdiff1d(inferred, log_turnover(data)[0])


def informative(positions: np.ndarray, years: np.ndarray, data: Data) -> np.ndarray:
    """Those of these positions in `years` whose crude rate is news, or else the last.

    The mean rate between two censuses counts once, in their first year: a mean over several years departs from
    the one before about as far as a single year does.
    """
    kept = positions[~np.isin(years[positions], repeated_years(data))]
    return kept if len(kept) else positions[-1:]


def relative_size(data: Data) -> float:
    """The latest population, in tens of millions. Towns count as the smallest countries, as no prior rests on them."""
    return max(float(data.population.values[-1].sum()), 5e4) / 1e7


def development(data: Data) -> np.ndarray:
    """By year, from 0 to 1: how near life expectancy has lately been to the world's highest of its time.

    Five years behind gives a half. The highest is a line through the United Nations' estimates for 1980 to 2020.
    """
    deaths = arrays.deaths(data)
    # A year without a death in the open group would make life expectancy infinite.
    rates = np.maximum(deaths.rates, 0.1 * (deaths.ages == deaths.ages[-1]))
    behind = pd.Series(81.3 + 0.23 * (deaths.years - 2000) - life_expectancy(rates).mean(1))
    return np.nan_to_num(expit((5 - behind.rolling(5, min_periods=1).median().ffill().to_numpy()) / 1.2), nan=0.5)


def composition(data: Data) -> np.ndarray:
    """The recent years' mean shares of the population (sex, age reached in the year)."""
    people = data.population.values[-RECENT_YEARS:]
    shares = (people / people.sum((1, 2), keepdims=True)).mean(0)
    return cohorts(shares, shares[:, 0])


def surplus_of_men(people: np.ndarray) -> float:
    """The share of those aged 20 to 64 who are men beyond what births explain: the mark of guest workers."""
    women, men = people[:, 20:65].sum(1)
    return max(float((men - arrays.USUAL_SEX_RATIO * women) / (men + women + 1e-12)), 0)


def _gross(data: Data) -> xr.DataArray | None:
    """Gross flows (flow, year, ...) in the years that have both, without citizenship."""
    if data.migration is None:
        return None
    flows = data.migration[FLOWS].to_dataarray("flow").transpose("flow", "year", ...)
    flows = flows.sum("citizenship", min_count=1) if "citizenship" in flows.dims else flows
    years = flows.year.values
    usable = (np.nan_to_num(flows.values).reshape(2, len(years), -1).sum(-1) > 0).all(0)
    usable &= np.isin(years, data.population.year) & ~np.isin(years, data.breaks)
    return flows[:, usable] if usable.any() else None


def log_turnover(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """The years with gross flows, and the log of the geometric mean of their two crude rates."""
    if (flows := _gross(data)) is None:
        return np.array([], int), np.array([])
    moves = np.nan_to_num(flows.values).reshape(*flows.shape[:2], -1).sum(-1)
    return flows.year.values, np.log(1000 * moves / data.population.sel(year=flows.year).values.sum((1, 2))).mean(0)


class Exchange(NamedTuple):
    """The migrants whom someone of the same sex and age offsets by going the other way, in recent years."""

    groups: np.ndarray  # (sex x age, group)
    log_shares: np.ndarray
    noise: np.ndarray  # of those: chance, and a tenth for what no smooth curve follows


def exchange(data: Data) -> Exchange | None:
    """None unless the data give gross flows by sex or by age."""
    if (flows := _gross(data)) is None or flows.ndim == 2:
        return None
    flows, by_sex = flows[:, -RECENT_YEARS:], np.eye(2) if "sex" in flows.dims else np.ones((2, 1))
    flows = flows if "age" in flows.dims else flows.expand_dims(age=[0], axis=-1)
    given, ages = flows.transpose(..., "age").values.reshape(-1, flows.sizes["age"]), flows.age.values
    # Years may differ in their age groups, so they are pooled in the groups that all share.
    starts = np.union1d(0, ages[~np.isnan(given).any(0) & (ages <= 80)])
    pooled = flows.sum("year").transpose(..., "age").values @ group_matrix(starts, ages)
    counts = pooled.min(0).ravel() + 0.5
    groups = np.kron(by_sex, group_matrix(starts, data.population.age.values))
    return Exchange(groups, np.log(counts / counts.sum()), np.sqrt(1 / counts + 0.1**2))
