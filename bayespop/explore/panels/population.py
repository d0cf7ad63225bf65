"""The panel with any quantity's fan and any year's pyramid."""

from typing import Any

import xarray as xr

from bayespop.errors import check_year
from bayespop.explore.panels.figures import Figures, Query, bands, listed
from bayespop.explore.workbench import Workbench
from bayespop.forecast import Forecast


def population(bench: Workbench, query: Query) -> dict[str, Any]:
    """The chosen fan, and the pyramid: observed in a past year, and forecast beside the model's in a later one."""
    figures, engine = Figures(bench, query), bench.engine
    base = engine.years[0]
    past = engine.answer(
        engine.own,
        False,
        ("past people", query.region),
        lambda run: run.observed("population", by="sex,age", region=query.region).transpose("year", "sex", "age"),
    )
    year = query.year or base + engine.horizon
    check_year(max(year, base), range(base, base + engine.horizon + 1))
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


def _people(forecast: Forecast, region: str | None) -> xr.DataArray:
    """By draw, year, sex and age."""
    if region is None:
        return forecast["stocks"].population  # as it lies, where `quantity` would copy all years
    return forecast.quantity("population", by="sex,age", region=region).transpose("draw", "year", "sex", "age")
