"""What all panels share: the question, and fans and estimates for the answer."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.errors import InputError, check_year
from bayespop.explore.changes import Element, Word, Year
from bayespop.explore.engine import Topic
from bayespop.explore.scenarios import Scenario
from bayespop.explore.workbench import Workbench
from bayespop.forecast import Forecast
from bayespop.report.numbers import Estimate
from bayespop.results.quantities import quantiles
from bayespop.spec.section import Section

PATHS_SHOWN = 4
HEADLINES = {
    "Population": Topic("population"),
    "Aged 0-19": Topic("population", ages="0-19"),
    "Aged 20-64": Topic("population", ages="20-64"),
    "Aged 65+": Topic("population", ages="65+"),
    "Old-age ratio": Topic("old_age_ratio"),
}


class Query(Section):
    """All that a panel can be asked. Without `full`, a provisional answer will do."""

    scenario: int
    full: bool = False
    quantity: Word = "population"
    sex: Literal["female", "male"] | None = None
    ages: Word | None = None
    region: Word | None = None
    year: Year | None = None
    kind: Word | None = None  # with `name`, a prior
    name: Word | None = None
    element: Element | None = None
    among: str = Field("", pattern=r"^(\d{1,9}(,\d{1,9}){0,9})?$")  # the scenarios to compare
    claim: Literal["above", "below", "peaks before"] = "above"
    amount: Word | None = None
    when: Literal["in", "by"] = "in"

    @property
    def topic(self) -> Topic:
        """The quantity that is asked about."""
        return Topic(self.quantity, self.sex, self.ages, self.region)


def listed(values: Any) -> list[Any]:
    """Numbers for JSON, which has no word for a gap or for infinity but null."""
    numbers = np.asarray(values, float)
    return np.where(np.isfinite(numbers), numbers, None).tolist()  # type: ignore[call-overload]


def bands(draws: np.ndarray) -> dict[str, list[Any]]:
    """The median and the 80% and 95% intervals over the first axis."""
    return {name: listed(values) for name, values in quantiles(draws).items()}


class Figures:
    """One answer's figures, all from the same number of draws: the full number if it is asked for or at hand."""

    def __init__(self, bench: Workbench, query: Query, *others: Scenario) -> None:
        self.engine, self.query, self.scenario = bench.engine, query, bench.history.find(query.scenario)
        self.full = query.full or all(map(self.engine.has_full, (self.engine.own, *(others or [self.scenario]))))

    def answer(self, **parts: Any) -> dict[str, Any]:
        """The parts, with how far they can be relied on."""
        return {"provisional": not self.full, "draws": self.engine.size(self.full), **parts}

    @property
    def year(self) -> int:
        """The year asked for, or else the forecast's last round one."""
        years = self.engine.years
        year = self.query.year or max(years, key=lambda year: (year % 10 == 0 and len(years) >= 20, year))
        check_year(year, years)
        return year

    def values(self, scenario: Scenario, topic: Topic) -> xr.DataArray:
        """A quantity's draws, by year."""
        return self.engine.values(scenario, self.full, topic)

    def behind(self, topic: Topic) -> xr.DataArray:
        """The model's own draws. They are the full ones if there are any, so that its fan stands still."""
        return self.engine.values(self.engine.own, self.full or self.engine.has_full(self.engine.own), topic)

    def observed(self, topic: Topic) -> xr.DataArray:
        """The past, which is empty where the data do not have the quantity."""

        def ask(forecast: Forecast) -> xr.DataArray:
            try:
                return forecast.observed(topic.quantity, **topic.choices)
            except InputError:
                return xr.DataArray(np.empty(0), {"year": np.empty(0, int)})

        return self.engine.answer(self.engine.own, False, ("observed", topic), ask)

    def fan(self, topic: Topic, scenario: Scenario | None = None) -> dict[str, Any]:
        """A scenario's fan and a few paths, the past, and the model's own fan if that is another."""
        scenario = scenario or self.scenario
        values, past = self.values(scenario, topic), self.observed(topic)
        return {
            "title": values.long_name + ", the whole" * bool(self.query.region and not topic.region),
            "unit": values.units,
            "years": values.year.values.tolist(),
            "bands": bands(values.values),
            "paths": listed(values.values[:PATHS_SHOWN]),
            "model": None if scenario.key == self.engine.own.key else bands(self.behind(topic).values),
            "past": {"years": past.year.values.tolist(), "values": listed(past)},
        }

    def estimate(self, scenario: Scenario, topic: Topic, reference: Scenario | None = None) -> dict[str, str]:
        """One year's median and 80% interval in words, and those of the difference from a reference, path by path."""
        values = self.values(scenario, topic)
        level = Estimate.of(values, self.year)
        cell = dict(zip(("median", "interval"), level.cell, strict=True))
        if reference is None or reference.key == scenario.key:
            return cell
        difference = values.copy(data=values.values - self.values(reference, topic).values)
        change = Estimate.of(difference, self.year)
        median, lower, upper = (_signed(value, level) for value in (change.median, change.lower, change.upper))
        return cell | {"change": median, "change_interval": f"{lower}\N{NO-BREAK SPACE}to {upper}" * (lower != upper)}

    def headlines(self) -> dict[str, Topic]:
        """The population's main figures, for the chosen region."""
        return {label: topic._replace(region=self.query.region) for label, topic in HEADLINES.items()}

    def consequences(self) -> dict[str, Any]:
        """What the scenario means for the population, beside the model alone."""
        own, topics = self.engine.own, self.headlines()
        rows = [
            {"label": label, "cells": [self.estimate(own, topic), self.estimate(self.scenario, topic, own)]}
            for label, topic in topics.items()
            if label != "Aged 0-19"
        ]
        notes = self.engine.answer(self.scenario, self.full, "notes", lambda run: [*run.fit.problems, *run.notes])
        return {"fan": self.fan(topics["Population"]), "year": self.year, "rows": rows, "notes": notes}


def _signed(change: float, level: Estimate) -> str:
    """To the third digit of the quantity itself, so that chance alone does not show as a change."""
    factor, sign = (100, "%") if level.unit == "share" else (1, "")
    size = factor * max(abs(level.lower), abs(level.upper))
    if not np.isfinite(change + size):
        return "–"
    decimals = min(2 - int(np.floor(np.log10(size or 1))), 0 if level.unit == "people" else 9)
    change = round(factor * change, decimals)
    return f"{change:+,.{max(decimals, 0)}f}{sign}".replace("-", "−") if change else "0"
