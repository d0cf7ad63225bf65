"""The panel with scenarios side by side."""

from typing import Any

from bayespop.explore.engine import Topic
from bayespop.explore.panels.figures import Figures, Query
from bayespop.explore.workbench import Workbench

_RATES = {
    "Total fertility rate": Topic("tfr"),
    "Women's life expectancy": Topic("life_expectancy", "female"),
    "Men's life expectancy": Topic("life_expectancy", "male"),
    "Net migration": Topic("net_migration"),
}


def compare(bench: Workbench, query: Query) -> dict[str, Any]:
    """Each scenario's fan and main figures, and how they differ from the first one's. Number 0 is the model alone."""
    numbers = dict.fromkeys(map(int, (query.among or "0").split(",")))
    scenarios = [bench.history.find(number) if number else bench.engine.own for number in numbers]
    figures = Figures(bench, query, *scenarios)
    topics = figures.headlines() | {label: topic._replace(region=query.region) for label, topic in _RATES.items()}
    if query.topic not in topics.values():
        topics = {figures.values(scenarios[0], query.topic).long_name: query.topic} | topics
    # A scenario at a time, since not all of their forecasts may fit in memory at once.
    fans, columns = [], []
    for scenario in scenarios:
        fans.append(figures.fan(query.topic, scenario))
        columns.append([figures.estimate(scenario, topic, scenarios[0]) for topic in topics.values()])
    rows = [{"label": label, "cells": cells} for label, *cells in zip(topics, *columns, strict=True)]
    named = [{"id": scenario.id, "name": scenario.name} for scenario in scenarios]
    return figures.answer(scenarios=named, fans=fans, year=figures.year, rows=rows)
