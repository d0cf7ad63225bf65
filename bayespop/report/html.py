"""report.html: one page that needs nothing else, for readers who do not run Python."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from os.path import expanduser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from markdown_it import MarkdownIt
from markupsafe import Markup

from bayespop import __version__
from bayespop.errors import InputError
from bayespop.evaluation.experiments.uncertainty import variance_shares
from bayespop.files import replacing
from bayespop.report import regions, sentences, tables
from bayespop.report.charts import draw_charts
from bayespop.report.maps import Outlines
from bayespop.report.packing import Packed, pack
from bayespop.report.pages import render
from bayespop.results.result import Result
from bayespop.sampling import convergence

_FEW_DRAWS = 200  # with fewer, under five draws lie beyond each end of a 95% interval
_MANY_DRAWS = 5000  # with more, memory is scarcer than time
_SHARE_DRAWS = 240  # for a rough split of the variance; fewer beyond 50 years


class _Remembering(Result):
    """A forecast that sums each quantity once, as the sentences, tables and charts ask for the same ones."""

    def __init__(self, forecast: Result) -> None:
        vars(self).update(vars(forecast), _known={})

    def quantity(self, name: str, **choice: Any) -> xr.DataArray:
        if choice.get("region") is not None or choice.get("by"):  # these are large
            return super().quantity(name, **choice)
        known, key = vars(self)["_known"], (name, *sorted(item for item in choice.items() if item[1] is not None))
        if key not in known:
            known[key] = super().quantity(name, **choice)
        return known[key]


def write_report(
    forecast: Result, path: str | Path, command: str | None = None, outlines: Outlines | None = None
) -> None:
    """Write the report. `command` is the command line that made the forecast, if one did."""
    # Packing is NumPy and zlib, so it can run beside the drawing. A draw that dies out has infinite ratios.
    with ThreadPoolExecutor(1) as pool, np.errstate(invalid="ignore"):
        packing = pool.submit(pack, forecast).result if forecast.draws <= _MANY_DRAWS else partial(pack, forecast)
        page = _page(forecast, command, packing, outlines)
    with replacing(expanduser(path)) as draft:
        # A file name in another encoding can leave a lone surrogate in the data's name.
        draft.write_text(page, encoding="utf-8", errors="replace")


def _page(forecast: Result, command: str | None, packing: Callable[[], Packed], outlines: Outlines | None) -> str:
    fit, shares, forecast = forecast.fit, _shares(forecast), _Remembering(forecast)
    repeat = f"--horizon {forecast.horizon} --draws {forecast.draws} --seed {forecast.seed}"
    return render(
        "report.html",
        forecast=forecast,
        fit=fit,
        version=__version__,
        few_draws=forecast.draws < _FEW_DRAWS,
        answer=sentences.answer(forecast),
        says=sentences.by_topic(forecast)
        | {"uncertainty": None if shares is None else sentences.largest_source(shares)},
        charts=draw_charts(forecast, shares),
        headlines=tables.headlines(forecast),
        components=tables.components(fit.model, fit.data),
        priors=tables.priors(fit.model, fit),
        convergence=tables.convergence(fit),
        limits=convergence,
        coverage=tables.coverage(fit.data),
        sources=_sources(fit.data.sources),
        command=command,
        from_saved=f"bayespop forecast forecast.nc {repeat} --out again",
        regions=regions.section(forecast, outlines),
        packed=packing(),
    )


def _shares(forecast: Result) -> pd.DataFrame | None:
    """None where there are too few draws to tell, or nothing is uncertain."""
    try:
        draws = min(forecast.draws, _SHARE_DRAWS, _SHARE_DRAWS * 50 // forecast.horizon)
        shares = variance_shares(forecast, "population", draws=draws)
    except InputError:
        return None
    return shares if len(shares) else None


def _sources(markdown: str) -> Markup:
    """SOURCES.md with its headings, lists and tables. HTML, links and images in it stay text."""
    reader = MarkdownIt("zero").enable(["backticks", "emphasis", "escape", "fence", "heading", "list", "table"])
    tokens = reader.parse(markdown)
    for token in tokens:
        if token.type.startswith("heading"):
            token.tag = "h3"
    return Markup(reader.renderer.render(tokens, reader.options, {}))
