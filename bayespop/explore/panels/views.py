"""The panel on which views are set."""

from typing import Any

import numpy as np

from bayespop.explore.engine import Topic
from bayespop.explore.panels.figures import Figures, Query
from bayespop.explore.panels.state import is_simple, region_of
from bayespop.explore.workbench import Workbench
from bayespop.projection.assumptions.opinion import Opinion
from bayespop.projection.assumptions.selection import CONFLICT
from bayespop.projection.assumptions.statements import Statement
from bayespop.report.numbers import Estimate, chance
from bayespop.spec.assumption import REGIONAL, Assumption


def views(bench: Workbench, query: Query) -> dict[str, Any]:
    """One quantity's fan, how each view on it sits with the model, and what follows for the population."""
    figures = Figures(bench, query)
    topic = query.topic._replace(region=query.region if query.quantity in REGIONAL["quantity"] else None)
    fan = figures.fan(topic)
    stated = [
        view
        for view in figures.scenario.model.assumptions
        if is_simple(view)
        and (view.quantity, view.sex, region_of(view)) == (topic.quantity, topic.sex, topic.region)
        and view.year[0] in fan["years"]
    ]
    verdicts = {view.year[0]: _verdict(view, topic, figures) for view in stated}
    return figures.answer(fan=fan, verdicts=verdicts, consequences=figures.consequences())


def _verdict(view: Assumption, topic: Topic, figures: Figures) -> dict[str, Any]:
    """A view is far from the model's by the library's test of conflict, or if its median is in a 2.5% tail."""
    year, median, own = view.year[0], view.median[0], figures.behind(topic)
    draws, model = own.sel(year=year).values, Estimate.of(own, year)
    expects = f"The model alone expects {model.words(model.median)} in {year}"
    if model.certain:
        return {"far": False, "text": f"{expects}, and has no uncertainty of its own to judge this view by."}
    below = float(np.mean(draws < median))
    beyond, side = (below, "low") if below < 0.5 else (1 - below, "high")
    gap = Opinion([Statement(view, median, *view.interval[0])]).chance_of_gap(draws)
    far = min(gap, 2 * beyond) < CONFLICT
    text = f"{expects} (80%: {model.cell[1]}), and {chance(beyond)} of its paths are as {side} as your median."
    if view.mode == "combine":
        both = Estimate.of(figures.values(figures.scenario, topic), year)
        text += f" Together they give {both.words(both.median)} (80%: {both.cell[1]})."
    return {"far": far, "text": "This view is far from the model's. " * far + text}
