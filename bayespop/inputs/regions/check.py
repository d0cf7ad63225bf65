"""What a regional folder covers, and in which regions its counts do not add up."""

import numpy as np
import pandas as pd

from bayespop.inputs.options import spans
from bayespop.inputs.regions.regions import Regions, Selection, totals

_UNUSUAL = 8  # robust standard deviations; more than for a whole, as there are many regions to look at
_SMALLEST = 0.01  # of a region's people
_NAMED = 8


def coverage(regions: Regions) -> dict[str, str]:
    """A line for the regions, and one for each of their tables."""
    lines = {"regions": str(regions)}
    for name, table in regions.tables.items():
        detail = [dim for dim in ("sex", "age") if table.sizes[dim] > 1]
        withheld = int((table.counts.isnull() & table.starts).sum())
        lines[f"  {name}"] = (
            f"{spans(table.year.values)}, {'by ' + ' and '.join(detail) if detail else 'totals'}"
            + f", {withheld:,} cells missing" * bool(withheld)
        )
    return lines


def balances(regions: Regions, breaks: list[int]) -> dict[str, pd.DataFrame]:
    """The growth balance (year, region): population, births, deaths, and implied and recorded net migration."""
    years = regions.tables["population"].year.values
    people = totals(regions, "population", years)
    births, deaths, arrivals, departures = (
        totals(regions, name, years[:-1]) for name in ("births", "deaths", "arrivals", "departures")
    )
    implied = np.diff(people, axis=0) - births + deaths
    implied[np.isin(years[:-1], breaks)] = np.nan
    for code, year in regions.breaks:
        implied[years[:-1] == year, regions.members[code]] = np.nan
    columns = {"population": people[:-1], "births": births, "deaths": deaths, "implied": implied}
    index = pd.Index(years[:-1], name="year")
    return {name: pd.DataFrame(v, index) for name, v in (columns | {"recorded": arrivals - departures}).items()}


def balance_of(regions: Regions, breaks: list[int], region: Selection) -> pd.DataFrame:
    """The growth balance of the sum of some regions, by year."""
    chosen = regions.select(region)
    return pd.DataFrame({name: t[chosen].sum(axis=1, skipna=False) for name, t in balances(regions, breaks).items()})


def suspected_breaks(regions: Regions, breaks: list[int], region: Selection | None) -> list[tuple[int | None, str]]:
    """Years in which a region's population moved far more than usual, or than its recorded flows, largest first."""
    found, years = balances(regions, breaks), regions.tables["population"].year.values
    people, counted = found["population"] + 1, totals(regions, "population", years)
    growth = pd.DataFrame(np.diff(counted, axis=0), people.index).mask(people.index.to_series().isin(breaks), axis=0)
    for code, year in regions.breaks:
        growth.loc[growth.index == year, regions.members[code]] = np.nan
    gap = found["implied"] - found["recorded"]
    rate = growth / people
    rate = rate.sub(rate.median(axis=1), axis=0)  # what all regions share is the whole's to explain
    rate -= pd.concat([rate.shift(step) for step in (-2, -1, 1, 2)]).groupby("year").median()
    usual = np.maximum(1.48 * rate.abs().median(), 0.3 * people.median() ** -0.5)
    size = (gap / people).fillna(rate).abs()
    odd = (rate.abs() > _UNUSUAL * usual) & (size > _SMALLEST) & np.isin(rate.columns, regions.select(region))
    ranked = size[odd].stack().dropna().sort_values(ascending=False)
    findings: list[tuple[int | None, str]] = []
    for year, at in ranked.index[:_NAMED]:
        code, missed = regions.codes[at], gap.loc[year, at]
        named = regions.name(code) + f" ({code})" * (regions.name(code) != code)
        unexplained = "" if np.isnan(missed) else f", of which the recorded events miss {missed:+,.0f}"
        text = (
            f"{year}: {named} changed by {growth.loc[year, at]:+,.0f} people "
            f"({growth.loc[year, at] / people.loc[year, at]:+.1%}){unexplained}. If its borders or its count changed, "
            f"add {year},{code} to breaks.csv under year,region."
        )
        findings.append((int(year), text))
    if len(ranked) > _NAMED:
        findings.append((None, f"There are {len(ranked) - _NAMED:,} smaller jumps. Give --region to see a region's."))
    return findings
