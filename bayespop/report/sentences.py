"""What a forecast says, in plain sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from bayespop.report.numbers import Estimate, chance
from bayespop.report.tables import milestones

if TYPE_CHECKING:
    from bayespop.results.result import Result


def answer(forecast: Result) -> list[str]:
    """The headline first, then what else a reader should leave with."""
    people, base, years = forecast.quantity("population"), forecast.fit.base_year, milestones(forecast)
    end, today = Estimate.of(people, years[-1]), float(people[0, 0])
    ageing = _change(forecast, "The share aged 65 or over", "population_share", ages="65+")
    if end.certain:
        return [
            f"The projection for {years[-1]} is {end.words(end.median)} people, against {end.words(today)} in {base}.",
            "Its futures do not differ, so this forecast says nothing of how sure that is.",
            ageing,
        ]
    lines = [
        f"There is an 80% chance that the population in {years[-1]} will be {end.between}.",
        f"The middle estimate is {end.words(end.median)}, against {end.words(today)} in {base}. "
        f"The chance that it will be larger than in {base} is {chance(float((people[:, -1] > today).mean()))}.",
    ]
    if len(years) > 1:
        lines.append(f"In {years[0]}, there is an 80% chance that it will be {Estimate.of(people, years[0]).between}.")
    return [*lines, ageing]


def by_topic(forecast: Result) -> dict[str, str]:
    """The sentences that open the report's sections."""
    surplus = forecast.quantity("natural_increase").isel(year=-1)
    working = _change(forecast, "The number aged 20 to 64", "population", ages="20-64")
    if surplus.min() < surplus.max():
        decline = chance(float((surplus < 0).mean()))
        working += f" The chance that deaths will outnumber births in {int(surplus.year)} is {decline}."
    return {
        "population": working,
        "ageing": _change(forecast, "The number aged 80 or over", "population", ages="80+")
        + " "
        + _change(forecast, "The old-age ratio, those aged 65 or over for each person aged 20 to 64,", "old_age_ratio"),
        "fertility": _change(forecast, "The number of children per woman", "tfr"),
        "mortality": _change(forecast, "Women's life expectancy at birth", "life_expectancy", sex="female")
        + " "
        + _change(forecast, "Men's", "life_expectancy", sex="male"),
        "migration": _change(forecast, "Net migration, those who arrive less those who leave,", "net_migration"),
    }


def largest_source(shares: pd.DataFrame) -> str:
    """Which source of uncertainty weighs most, early on and at the end."""
    early, last = shares.iloc[min(4, len(shares) - 1)], shares.iloc[-1]
    sentence = (
        f"The largest source of uncertainty about the population in {last.name} is {last.idxmax()}, "
        f"with roughly {_roughly(last.max())} of the variance."
    )
    if early.name != last.name:
        source = "the same" if early.idxmax() == last.idxmax() else early.idxmax()
        sentence += f" In {early.name} it is {source}, with roughly {_roughly(early.max())}."
    return sentence


def _roughly(share: float) -> str:
    return "all" if share > 0.95 else f"{round(share, 1):.0%}"


def _change(forecast: Result, subject: str, name: str, **choice: Any) -> str:
    draws, past = forecast.quantity(name, **choice), forecast.observed(name, **choice)
    year = int(draws.year[-1])
    end = Estimate.of(draws, year)
    unit = " years" if end.unit == "years" else ""
    future = f"there is an 80% chance that it will be {end.between}"
    future = f"the model puts it at {end.words(end.median)}" if end.certain else future
    return f"{subject} was {end.words(float(past[-1]))}{unit} in {int(past.year[-1])}; {future} in {year}."
