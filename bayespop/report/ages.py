"""Plots by age: the pyramid, the components' schedules, and how uncertain each age is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from bayespop.demography.ages import SEXES
from bayespop.errors import InputError, check_choice, check_year
from bayespop.report import style
from bayespop.report.tables import milestones
from bayespop.results.quantities import quantiles

if TYPE_CHECKING:
    from bayespop.results.result import Result

# For each component: where its draws lie, their label and unit, and the factor to that unit.
_SCHEDULES = {
    "fertility": ("paths/fertility/fertility_rate", "Fertility by age", "births per 1,000 women", 1000),
    "mortality": ("paths/mortality/death_rate", "Mortality by age", "deaths per 1,000 people", 1000),
    "migration": ("flows/net_migration", "Net migration by age", "people a year", 1),
}


def pyramid(forecast: Result, year: int | None = None, *, ax: Axes | None = None) -> Axes:
    """People by age and sex in `year`, by default the last, with intervals and the base year's outline."""
    population = forecast["stocks"].population
    people = _in_year(population, year)
    ax = style.styled(ax, f"Population by age, {int(people.year)}", "people in each year of age", "Age")
    edges = np.arange(people.sizes["age"] + 1).repeat(2)[1:-1]
    for sex, side, word in (("male", -1, "Men"), ("female", 1, "Women")):
        bounds = {name: side * values.repeat(2) for name, values in quantiles(people.sel(sex=sex).values).items()}
        colour = style.BY_SEX[sex]
        wide, narrow = (
            ax.fill_betweenx(edges, bounds[f"lower_{n}"], bounds[f"upper_{n}"], color=colour, alpha=alpha, linewidth=0)
            for n, alpha in style.BAND_ALPHAS.items()
        )
        (median,) = ax.plot(bounds["median"], edges, color=colour, linewidth=1.3)
        start = np.median(population[:, 0].sel(sex=sex).values, axis=0)
        (base,) = ax.plot(side * start.repeat(2), edges, color=style.INK, linewidth=0.8)
        ax.annotate(word, (0, 0), (6 * side, 6), textcoords="offset points", ha="left" if side > 0 else "right",
                    color=colour, fontsize=style.TEXT_SIZE, fontweight="bold")  # fmt: skip
    reach = 1.04 * np.abs(ax.dataLim.intervalx).max()
    ax.set(xlim=(-reach, reach), ylim=(0, edges[-1]))
    ax.axvline(0, color=style.GREY, linewidth=0.7)
    ax.locator_params("x", nbins=6)
    ax.xaxis.set_major_formatter(style.Readable(signed=False))
    entries = {"Median": median, "80%": (wide, narrow), "95%": wide, forecast.fit.base_year: base}
    # The free place is the hollow between the sexes, unless the population was too young to have one.
    hollow = population.values[0, 0, :, :65].min() > 0.2 * reach
    style.legend(ax, entries, loc="center" if hollow else "upper right", framealpha=1)
    return ax


def schedule(
    forecast: Result, kind: str, year: int | None = None, *, sex: str | None = None, ax: Axes | None = None
) -> Axes:
    """Fertility, mortality or migration by age in `year`, by default the last, beside the latest observed.

    Without `sex`, mortality shows each sex and migration their sum.
    """
    check_choice("component", kind, _SCHEDULES)
    sex = None if sex == "both" else sex
    if kind == "fertility" and sex is not None:
        raise InputError("Fertility cannot be given by sex.\nLeave that option out.")
    path, label, unit, factor = _SCHEDULES[kind]
    future, past = factor * _in_year(forecast[path], year), factor * _latest(forecast._history[path])
    shown = {one: style.of_sex(future, one) for one in (SEXES if kind == "mortality" and sex is None else [sex])}
    ax = style.styled(ax, style.titled(label, sex, int(future.year)), "Age", unit)
    entries: dict[str, Any] = {}
    for one, draws in shown.items():
        colour = style.BY_SEX[one]
        fan = style.bands(ax, draws.age.values, quantiles(draws.values), colour)
        seen = style.of_sex(past, one)
        seen = seen.where(seen > 0) if kind == "mortality" else seen
        (line,) = ax.plot(seen.age, seen, color=colour if len(shown) > 1 else style.INK, linewidth=1, linestyle="--")
        if len(shown) == 1:
            entries |= {name.removesuffix(" interval"): artist for name, artist in fan.items()}
        else:
            entries[str(one).capitalize()] = (fan["80% interval"][1], fan["Median"])
        entries[f"{int(past.year)}" + (f", {one}" if len(shown) > 1 else "")] = line
    if kind == "mortality":
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:,g}")
        ax.yaxis.set_minor_locator(NullLocator())
    elif kind == "fertility":
        ax.set_ylim(bottom=0)
    else:
        ax.axhline(0, color=style.GREY, linewidth=0.7)
    style.legend(ax, entries, loc="upper left" if kind == "mortality" else "upper right")
    return ax


def interval_width(
    forecast: Result, years: Sequence[int] | None = None, *, sex: str | None = None, ax: Axes | None = None
) -> Axes:
    """The width of the 80% interval at each age, as a share of the median: a line for each of `years`."""
    population = forecast["stocks"].population
    chosen = [_in_year(population, year) for year in (milestones(forecast) if years is None else years)]
    by_year = {int(people.year): quantiles(style.of_sex(people, sex).values, [0.8]) for people in chosen}
    ax = style.styled(ax, style.titled("Width of the 80% interval", sex), "Age", "share of the median")
    entries = {}
    for index, (year, bounds) in enumerate(by_year.items()):
        width = (bounds["upper_80"] - bounds["lower_80"]) / np.where(bounds["median"] > 0, bounds["median"], np.nan)
        entries[year] = ax.plot(population.age.values, width, **style.line_look(index))[0]
    ax.set_ylim(bottom=0)
    style.in_percent(ax)
    style.legend(ax, entries, loc="upper center")
    return ax


def _in_year(draws: xr.DataArray, year: int | None) -> xr.DataArray:
    years = draws.year.values
    check_year(year := years[-1] if year is None else year, years)
    return draws.sel(year=year)


def _latest(past: Any) -> xr.DataArray:
    return past.isel(draw=0, drop=True).dropna("year", how="all").isel(year=-1)
