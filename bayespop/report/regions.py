"""The report's section on regions: a table, a view of each region, and maps."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayespop.inputs.regions.regions import totals
from bayespop.report.maps import Outlines

if TYPE_CHECKING:
    from bayespop.results.result import Result

_LEVELS = [0.025, 0.1, 0.5, 0.9, 0.975]
_OLD = 65
_HISTORY = 30  # years
# Brewer's schemes RdBu and Oranges, which readers with any common colour blindness can tell apart.
_GROWTH = ["#b2182b", "#ef8a62", "#fddbc7", "#f2f2f2", "#d1e5f0", "#67a9cf", "#2166ac"]
_DECLINE = ["#feedde", "#fdbe85", "#fd8d3c", "#e6550d", "#a63603"]


class Row(NamedTuple):
    """One region or parent in the table."""

    code: str
    name: str
    parent: str
    is_parent: bool
    base: float
    end: list[float]  # the 80% interval and the median, in rising order
    growth: list[float]
    decline: float
    old: float | None  # the median share aged 65 and over in the last year


class Map(NamedTuple):
    """A colour for each region, and what the colours mean."""

    title: str
    fills: list[str]
    legend: list[tuple[str, str]]


def section(forecast: Result, outlines: Outlines | None) -> dict[str, Any] | None:
    """What the template needs; None for a forecast without regions."""
    if (regions := forecast.fit.data.regions) is None:
        return None
    stored, parents = forecast["regions/stocks"].population, list(regions.members.values())[len(regions) :]

    def with_parents(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, *(values[..., held].sum(-1, keepdims=True) for held in parents)], -1)

    def people(year: int) -> np.ndarray:
        return with_parents(stored.values[:, year].astype(float))

    first, last = people(0), people(-1)
    base, end = first.sum(1).mean(0), last.sum(1)
    bounds = np.stack([np.quantile(people(year).sum(1), _LEVELS, axis=0) for year in range(stored.sizes["year"])])
    growth, decline = bounds[-1, 1:4] / np.maximum(base, 1) - 1, (end < first.sum(1)).mean(0)
    starts = stored.age.values.tolist()
    old = np.median(last[:, stored.age.values >= _OLD].sum(1) / np.maximum(end, 1), 0) if _OLD in starts else None
    rows = [
        Row(
            code,
            regions.name(code),
            regions.name(regions.parents.get(code, "")),
            at >= len(regions),
            base[at],
            bounds[-1, 1:4, at].tolist(),
            growth[:, at].tolist(),
            decline[at],
            None if old is None else old[at],
        )
        for at, code in enumerate(regions.members)
    ]
    years = regions.tables["population"].year.values[-_HISTORY - 1 : -1]
    labels = [f"{start}–{stop - 1}" for start, stop in pairwise(starts)] + [f"{starts[-1]}+"]
    ages = np.concatenate([first.mean(0)[None], np.quantile(last, _LEVELS[1:4], axis=0)])
    figures = {
        "history": with_parents(totals(regions, "population", years)),
        "bounds": bounds,
        "ages": ages.swapaxes(0, 1),
    }
    own = rows[: len(regions)]
    return {
        "count": len(regions),
        "rows": rows,
        "growing": sum(row.decline <= 0.2 for row in own),
        "shrinking": sum(row.decline >= 0.8 for row in own),
        "largest": int(base[: len(regions)].argmax()),
        "figures": {name: np.moveaxis(values, -1, 0).round().astype(int).tolist() for name, values in figures.items()}
        | {"groups": labels if len(starts) > 1 else []},
        "outlines": outlines,
        "maps": [] if outlines is None else _maps(own),
        "unmapped": [] if outlines is None else [row.name for row in own if row.code not in outlines.paths],
    }


def _maps(rows: list[Row]) -> list[Map]:
    growth = 100 * np.array([row.growth[1] for row in rows])
    step = next((size for size in (1, 2, 5, 10) if 4 * size >= np.quantile(np.abs(growth), 0.8)), 10)
    edges = step * np.array([-4, -2, -1, 1, 2, 4])
    between = [f"{low:+} to {high:+}%" for low, high in pairwise(edges)]
    labels = [label.replace("-", "−") for label in (f"Below {edges[0]:+}%", *between, f"Above {edges[-1]:+}%")]
    chances = np.digitize([row.decline for row in rows], [0.1, 0.3, 0.7, 0.9])
    return [
        Map(
            "Growth, middle estimate",
            [_GROWTH[at] for at in np.digitize(growth, edges)],
            list(zip(_GROWTH, labels, strict=True)),
        ),
        Map(
            "Chance of decline",
            [_DECLINE[at] for at in chances],
            list(zip(_DECLINE, ["Below 10%", "10–30%", "30–70%", "70–90%", "Above 90%"], strict=True)),
        ),
    ]
