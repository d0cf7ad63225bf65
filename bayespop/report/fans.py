"""A quantity through time: one forecast's fan, or several scenarios together."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bayespop.errors import InputError
from bayespop.inputs.regions.regions import Selection
from bayespop.report import style
from bayespop.results.quantities import quantiles

if TYPE_CHECKING:
    from bayespop.results.quantities import Ages
    from bayespop.results.result import Result

_LEAST_HISTORY = 50  # years shown, if the data have them


def fan(
    forecast: Result,
    quantity: str = "population",
    *,
    sex: str | None = None,
    ages: Ages = None,
    citizenship: str | None = None,
    region: Selection | None = None,
    paths: int = 0,
    official: Mapping[str, pd.Series | Mapping[int, float]] | pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The observed past, then the median with its 80% and 95% intervals.

    `paths` adds that many single draws. `official` adds other people's projections: for each
    variant's name, its values by year.
    """
    if not 0 <= paths <= forecast.draws:
        raise InputError(f"{paths} paths were asked for.\nAsk for 0 to {forecast.draws:,}, the number of draws.")
    variants = {} if official is None else {name: _by_year(name, values) for name, values in official.items()}
    choice: dict[str, Any] = {"sex": sex, "ages": ages, "citizenship": citizenship, "region": region}
    draws = forecast.quantity(quantity, **choice)
    ax = _axes_for(draws, ax)
    entries = _history(ax, forecast, quantity, choice) | style.bands(ax, draws.year.values, quantiles(draws.values))
    if paths:
        lines = ax.plot(draws.year.values, draws.values[:paths].T, color=style.BLUE, linewidth=0.6, alpha=0.6)
        entries["Single paths"] = lines[0]
    for index, (name, values) in enumerate(variants.items(), start=1):
        look = style.line_look(index, color=style.COLOURS[1 + (index - 1) % 4], linewidth=1.3)
        entries[name] = ax.plot(values.index, values.to_numpy(), **look, marker="o" if len(values) == 1 else "")[0]
    style.legend(ax, entries)
    return ax


def overlay(
    forecasts: Mapping[str, Result],
    quantity: str = "population",
    *,
    sex: str | None = None,
    ages: Ages = None,
    citizenship: str | None = None,
    region: Selection | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Several named forecasts together: each one's median and 80% interval."""
    if not isinstance(forecasts, Mapping) or not forecasts:
        raise InputError("There are no named forecasts to overlay.\nGive them as {'default': one, 'low': other}.")
    choice: dict[str, Any] = {"sex": sex, "ages": ages, "citizenship": citizenship, "region": region}
    scenarios = {name: forecast.quantity(quantity, **choice) for name, forecast in forecasts.items()}
    ax = _axes_for(next(iter(scenarios.values())), ax)
    entries = _history(ax, max(forecasts.values(), key=lambda forecast: forecast.fit.base_year), quantity, choice)
    for index, (name, draws) in enumerate(scenarios.items()):
        years, bounds, look = draws.year.values, quantiles(draws.values, [0.8]), style.line_look(index)
        edges = bounds["lower_80"], bounds["upper_80"]
        band = ax.fill_between(years, *edges, color=look["color"], alpha=0.24 / max(len(scenarios), 2), linewidth=0)
        for edge in edges:
            ax.plot(years, edge, **style.line_look(index, linewidth=0.6))
        entries[name] = (band, ax.plot(years, bounds["median"], **look, marker="o" if len(years) == 1 else "")[0])
    style.legend(ax, entries, title="With 80% intervals", title_fontsize=style.TEXT_SIZE, alignment="left")
    return ax


def _axes_for(draws: xr.DataArray, ax: Axes | None) -> Axes:
    if not draws.sizes["year"]:
        raise InputError(f"{draws.long_name} is not known for any year.\nForecast with a longer horizon.")
    unit = "people a year" if draws.units == "people" and draws.name != "population" else draws.units
    ax = style.styled(ax, draws.long_name, "Year of birth" if draws.name == "cohort_fertility" else "", unit)
    if unit == "share":
        style.in_percent(ax)
    if draws.min() < 0 < draws.max():
        ax.axhline(0, color=style.GREY, linewidth=0.7)
    return ax


def _history(ax: Axes, forecast: Result, quantity: str, choice: dict[str, Any]) -> dict[str, Any]:
    try:
        past = forecast.observed(quantity, **choice)
    except InputError:  # a model can forecast in more detail than the data record
        return {}
    if not past.size:
        return {}
    last = int(past.year[-1])
    first = max(int(past.year[0]), last - max(_LEAST_HISTORY, forecast.horizon))
    past = past.reindex(year=range(first, last + 1))  # a break in the series shows as a gap
    return {"Observed": ax.plot(past.year.values, past.values, color=style.INK, linewidth=1.4, zorder=3)[0]}


def _by_year(name: object, values: Any) -> pd.Series:
    try:
        if not isinstance(values, pd.Series | Mapping):
            raise TypeError
        series = pd.Series(values, dtype=float).dropna()
        series.index = series.index.astype(int)
        if (series.index < 1000).any():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"The official variant '{name}' is not a set of numbers by year.\n"
            "Give it as {2030: 5.9e6, 2050: 6.1e6}, or as a pandas Series or column indexed by year."
        ) from None
    return series.sort_index()
