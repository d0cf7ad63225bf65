"""A simulated country whose truth is known, and ways to spoil its tables."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.demography import cohort
from bayespop.demography.ages import MOTHERS_AGES, SEXES, group_matrix
from bayespop.demography.life_table import survivors
from bayespop.inputs import arrays

AGES, YEARS = np.arange(101), np.arange(1990, 2020)
LOGITS = np.outer([0.12, 0.115], AGES) - [[12.3], [11.5]]
DEATH_RATES = 2e-4 + 1 / (1 + np.exp(-LOGITS))
FERTILITY = 1.8 * np.exp(-0.5 * ((MOTHERS_AGES - 30) / 5.5) ** 2) / 13.75


def simulate(seed=1, shocks=None):
    """About 3 million people, in uneven cohorts. `shocks` (3, year) move fertility, mortality and migration."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((3, len(YEARS))) if shocks is None else shocks
    people = [np.rint(20_000 * survivors(DEATH_RATES) * rng.lognormal(0, 0.06, len(AGES))).astype(int)]
    ages = 0.1 * np.exp(-AGES / 30) + np.exp(-0.5 * ((AGES - 27) / 7) ** 2)
    births, deaths, net, years = [], [], 0, YEARS[0] + np.arange(shocks.shape[1])
    for levels, shock in zip(0.03 * shocks[:2].cumsum(1).T, shocks[2], strict=True):
        net = 0.6 * net + 2000 * shock
        migrants = (4000 + net) * ages / ages.sum()
        migrants = migrants + rng.normal(0, np.sqrt(1000 * ages), (2, len(AGES)))
        fertility, mortality = FERTILITY * np.exp(levels[0]), DEATH_RATES * np.exp(levels[1])
        year = cohort.step(people[-1], fertility, mortality, migrants, 0.513, rng)
        lived = (people[-1] + year.population) / 2
        births.append(year.births.sum() * (by_age := fertility * lived[0, MOTHERS_AGES]) / by_age.sum())
        deaths.append(lived * cohort.measured_death_rates(mortality, year.deaths, year.expected_deaths))
        people.append(year.population)
    cells = {"sex": SEXES, "age": AGES}
    return bp.Data(
        "simulated",
        xr.DataArray(np.array(people, float), {"year": np.append(years, years[-1] + 1)} | cells, name="population"),
        xr.DataArray(np.array(deaths), {"year": years} | cells, name="deaths"),
        xr.DataArray(np.array(births), {"year": years, "age": MOTHERS_AGES}, name="births"),
    )


@pytest.fixture(scope="session")
def simulated():
    return simulate


@pytest.fixture(scope="session")
def truth():
    return simulate()


@pytest.fixture(scope="session")
def grouped():
    def grouped(data, starts, table="population"):
        counts, starts = getattr(data, table), np.array(starts)
        values = counts.values @ group_matrix(starts, counts.age.values)
        return replace(data, **{table: counts.isel(age=slice(len(starts))).copy(data=values).assign_coords(age=starts)})

    return grouped


@pytest.fixture(scope="session")
def without():
    def without(data, table, years):
        counts = getattr(data, table)
        return replace(data, **{table: counts.where(~counts.year.isin(years))})

    return without


def walk(posterior, horizon, rng, scale):
    return scale * rng.standard_normal((posterior.sizes["draw"], horizon)).cumsum(1)


class Fertility(bp.Component):
    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "test-latest"
    scale: float = 0

    def build(self, data):
        return None

    def simulate(self, posterior, data, horizon, rng):
        return arrays.births(data).rates[-1] * np.exp(walk(posterior, horizon, rng, self.scale))[..., None]


class Mortality(Fertility):
    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "test-latest"

    def simulate(self, posterior, data, horizon, rng):
        return arrays.deaths(data).rates[-1] * np.exp(walk(posterior, horizon, rng, self.scale))[..., None, None]


class Migration(Fertility):
    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "test-latest"

    def simulate(self, posterior, data, horizon, rng):
        return (
            arrays.net_migration(data).values.mean(0) * (1 + walk(posterior, horizon, rng, self.scale))[..., None, None]
        )


@pytest.fixture(scope="session")
def latest():
    """A model with nothing to sample: the latest rates, as random walks of this scale, and no chance."""

    def latest(scale=0, **keys):
        parts = {part.kind: part(scale=scale) for part in (Fertility, Mortality, Migration)}
        return bp.Model(**parts, **{"projection": {"chance": False}} | keys)

    return latest
