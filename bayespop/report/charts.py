"""The report's plots, as SVG to set in the page."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from functools import partial
from io import StringIO
from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup, escape
from matplotlib import style as matplotlib_style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop.demography.ages import SEXES
from bayespop.report.accuracy import stacked_shares
from bayespop.report.ages import interval_width, pyramid, schedule
from bayespop.report.fans import fan
from bayespop.results.quantities import quantiles

if TYPE_CHECKING:
    from bayespop.results.result import Result

# In inches. A small chart fills a phone's width, or half a page's, with its text at about true size.
_SMALL, _WIDE, _TALL = (4.3, 3.0), (8.8, 3.8), (4.3, 4.4)
_SETTINGS = {"svg.fonttype": "none", "font.family": "DejaVu Sans"}


def draw_charts(forecast: Result, shares: pd.DataFrame | None) -> dict[str, Markup]:
    """Every chart, by the name that the template knows it by."""
    small: dict[str, Callable[..., Axes]] = {
        "population": partial(fan, forecast),
        "births": partial(_bare_fan, forecast, "births"),
        "deaths": partial(_bare_fan, forecast, "deaths"),
        "oldest": partial(_bare_fan, forecast, "population", ages="80+"),
        "old_age_ratio": partial(_bare_fan, forecast, "old_age_ratio"),
        "tfr": partial(_bare_fan, forecast, "tfr"),
        "fertility": partial(schedule, forecast, "fertility"),
        "women": partial(_life_expectancy, forecast, "female"),
        "men": partial(_life_expectancy, forecast, "male"),
        "width": partial(interval_width, forecast),
    }
    if forecast.fit.model.projection.migration:
        small["net_migration"] = partial(_bare_fan, forecast, "net_migration")
        small["migration"] = partial(schedule, forecast, "migration")
    if shares is not None:
        small["sources"] = partial(stacked_shares, shares, "Population")
    plots = {name: (plot, _SMALL) for name, plot in small.items()}
    plots |= {"population_wide": (small["population"], _WIDE), "pyramid": (partial(pyramid, forecast), _TALL)}
    # The page must not depend on the user's own Matplotlib settings.
    with matplotlib_style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
        return {name: _svg(name, plot, size) for name, (plot, size) in plots.items()}


def _bare_fan(forecast: Result, quantity: str, *, ax: Axes, sex: str | None = None, ages: str | None = None) -> Axes:
    """A fan without a legend: the first chart's serves them all."""
    if legend := fan(forecast, quantity, sex=sex, ages=ages, ax=ax).get_legend():
        legend.remove()
    return ax


def _life_expectancy(forecast: Result, sex: str, *, ax: Axes) -> Axes:
    """On an axis that would hold the other sex too, so that the two charts compare."""
    _bare_fan(forecast, "life_expectancy", sex=sex, ax=ax)
    for either in SEXES:
        past = forecast.observed("life_expectancy", sex=either).sel(year=slice(ax.dataLim.x0, None))
        bounds = quantiles(forecast.quantity("life_expectancy", sex=either).values, [0.95])
        ax.update_datalim([(0, value) for values in (past.values, *bounds.values()) for value in values], updatex=False)
    ax.autoscale_view()
    return ax


def _svg(name: str, plot: Callable[..., Axes], size: tuple[float, float]) -> Markup:
    # Fixed margins, since a layout engine would draw everything twice.
    (width, height), left, right, bottom, top = size, 0.8, 0.18, 0.46, 0.34
    figure = Figure(size)
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    ax = plot(ax=figure.add_axes(box))
    ax.yaxis.set_label_coords((0.14 - left) / (width - left - right), 0.5)
    ax.xaxis.set_label_coords(0.5, -0.29 / (height - bottom - top))
    with matplotlib_style.context({"svg.hashsalt": name}):  # the same forecast gives the same bytes
        figure.savefig(file := StringIO(), format="svg", transparent=True)
    drawing = file.getvalue().split("</defs>", 1)[1]  # all before is a prologue that a page does not want
    drawing = re.sub(r'<g id="[^"]*"', "<g", drawing)  # these would repeat from chart to chart
    drawing = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+(?=[ \n])", r"\1", drawing))
    label = escape(f"Chart: {ax.get_title('left')}")
    return Markup(
        f'<svg class="chart" role="img" aria-label="{label}" viewBox="0 0 {72 * width:g} {72 * height:g}">{drawing}'
    )
