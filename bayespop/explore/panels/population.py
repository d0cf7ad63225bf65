"""The panel with any quantity's fan and any year's pyramid."""

from typing import Any

import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.errors import check_year
from bayespop.explore.panels.figures import Figures, Query, bands, listed
from bayespop.explore.workbench import Workbench
from bayespop.forecast import Forecast


def population(bench: Workbench, query: Query) -> dict[str, Any]:
    """The chosen fan, and the pyramid: observed in a past year, and forecast beside the model's in a later one."""
    figures, engine = Figures(bench, query), bench.engine
    past, base = _people(engine.forecast(engine.own, False), query.region, observed=True), engine.saved.base_year
    year = query.year or base + engine.horizon
    check_year(year, range(int(past.year[0]), base + engine.horizon + 1), "the data and the forecast")
    pyramid: dict[str, Any] = {"year": year, "base_year": base, "base": listed(past.sel(year=base))}
    if year <= base:
        nearest = past.sel(year=year, method="nearest")
        pyramid |= {"year": int(nearest.year), "observed": listed(nearest)}
    else:

        def ask(forecast: Forecast) -> dict[str, list[Any]]:
            return bands(_people(forecast, query.region).sel(year=year).values)

        question = ("pyramid", year, query.region)
        pyramid["bands"] = engine.answer(figures.scenario, figures.full, question, ask)
        if figures.scenario.key != engine.own.key:
            pyramid["model"] = engine.answer(engine.own, figures.full, question, ask)["median"]
    return figures.answer(fan=figures.fan(query.topic), pyramid=pyramid)


def _people(forecast: Forecast, region: str | None, observed: bool = False) -> xr.DataArray:
    """By year, sex and age, and first by draw unless observed."""
    people = forecast.fit.closed.population if observed else forecast["stocks"].population
    assert list(people.sex.values) == SEXES
    return people
