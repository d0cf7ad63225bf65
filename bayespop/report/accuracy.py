"""Plots of uncertainty itself: where it comes from, and whether past intervals held."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayespop.errors import InputError, did_you_mean
from bayespop.report import style

if TYPE_CHECKING:
    from bayespop.results.quantities import Ages
    from bayespop.results.result import Result

# From dark to light, so that the layers differ in grey print too.
_LAYERS = (style.BLUE, style.ORANGE, style.SKY, style.GREY, "#d3d8dc")


def uncertainty(
    forecast: Result,
    quantity: str = "population",
    *,
    sex: str | None = None,
    ages: Ages = None,
    ax: Axes | None = None,
) -> Axes:
    """Each source's share of a quantity's variance, by year."""
    from bayespop.evaluation.experiments.uncertainty import variance_shares

    label = forecast.quantity(quantity, sex=sex, ages=ages).long_name
    shares = variance_shares(forecast, quantity, sex=sex, ages=ages, draws=min(forecast.draws, 2000))
    if shares.empty:
        raise InputError(f"{label} is the same in every draw, so it has no uncertainty.\nChoose another quantity.")
    return stacked_shares(shares, label, ax=ax)


def stacked_shares(shares: pd.DataFrame, label: str, *, ax: Axes | None = None) -> Axes:
    """Draw a table with a row for each year and a column for each source."""
    ax = style.styled(ax, f"{label}: sources of uncertainty", "", "share of the variance")
    years, values = shares.index.to_numpy(float), shares.to_numpy().T
    if len(years) == 1:
        years, values = years + np.array([-0.3, 0.3]), values.repeat(2, axis=1)
    usual = iter(_LAYERS)
    colours = [style.PURPLE if name == "data" else next(usual, style.GREEN) for name in shares]
    layers = ax.stackplot(years, values, colors=colours, linewidth=0)
    ax.set_ylim(0, 1)
    style.in_percent(ax)
    visible = shares.columns[shares.max() > 0.005]
    entries = {str(name).capitalize(): layer for name, layer in zip(shares, layers, strict=True) if name in visible}
    style.legend(ax, entries, reverse=True, handlelength=1)
    return ax


def coverage(scores: pd.DataFrame, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """How often a backtest's 80% and 95% intervals held, by horizon: for one quantity, or for all together."""
    needed = ["forecast", "quantity", "horizon", "in80", "in95"]
    if not isinstance(scores, pd.DataFrame) or not set(needed) <= set(scores.columns):
        raise InputError(f"These are not a backtest's scores.\nGive its `scores`, with columns {', '.join(needed)}.")
    scores = scores.dropna(subset=["in80", "in95"])  # a single line, such as an official variant, has no interval
    if scores.empty:
        raise InputError("None of these scores is of an interval.\nInclude the model's own rows.")
    if quantity is not None:
        if quantity not in (known := set(scores["quantity"])):
            raise InputError(f"The backtest has no quantity '{quantity}'. {did_you_mean(quantity, known)}")
        scores = scores[scores["quantity"] == quantity]
    ax = style.styled(ax, style.titled("How often the intervals held", quantity), "Years ahead", "share of outcomes")
    entries: dict[str, Any] = {}
    forecasts = scores.groupby("forecast", sort=False, observed=True)
    for index, (name, rows) in enumerate(forecasts):
        held = rows.groupby("horizon")[["in95", "in80"]].mean()
        for level, marker, dashes, alone in ((95, "s", "--", style.VERMILION), (80, "o", "-", style.BLUE)):
            colour = alone if len(forecasts) == 1 else style.line_look(index)["color"]
            look = style.line_look(index, color=colour, linestyle=dashes, marker=marker, markersize=4, clip_on=False)
            label = style.titled(name if len(forecasts) > 1 else None, f"{level}% interval")
            entries[label] = ax.plot(held.index, held[f"in{level}"], **look)[0]
    for aim in (0.8, 0.95):
        entries["The aim"] = ax.axhline(aim, color=style.INK, linewidth=1, linestyle=":")
    ax.set_ylim(0, 1.02)
    ax.margins(x=0.03)
    style.in_percent(ax)
    style.legend(ax, entries)
    return ax
