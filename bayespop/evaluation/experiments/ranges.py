"""The probability that an official low-high range holds (Keilman, Pham and Hetland 2001, section 6.1)."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.plain import read_table
from bayespop.results.quantities import Ages
from bayespop.results.result import Result

_COLUMNS = ["year", "low", "high"]


def range_probability(
    forecast: Result,
    official: str | Path | pd.DataFrame,
    quantity: str = "population",
    *,
    sex: str | None = None,
    ages: Ages = None,
) -> pd.DataFrame:
    """By year, the share of paths `inside`, `below` and `above` a range, and inside it `throughout` so far.

    `official` has the columns year, low and high. Its years outside the forecast are left out.
    """
    values, (ranges, name) = forecast.quantity(quantity, sex=sex, ages=ages), _read(official)
    years = values.year.values
    if not ranges.index.isin(years).any():
        raise InputError(
            f"{name} covers {ranges.index[0]}-{ranges.index[-1]}, but the forecast of {quantity} covers "
            f"{years[0]}-{years[-1]}.\nGive a range for years that are forecast."
        )
    ranges = ranges[ranges.index.isin(years)]
    paths = values.sel(year=ranges.index.values).values
    # The variants keep their names where they cross, as they do for a dependency ratio.
    low, high = ranges.min(axis=1).values, ranges.max(axis=1).values
    if high.max() * 100 < np.median(paths) and high.max() > 0:
        raise InputError(
            f"{name} reaches {high.max():g} at most, but the forecast of {quantity} is about {np.median(paths):,.0f}.\n"
            "Check that the file is about this quantity, and counts persons, not thousands."
        )
    inside = (paths >= low) & (paths <= high)
    # Where the variants have not yet parted there is no range, and no path could stay in it.
    throughout = np.logical_and.accumulate(inside | (low == high), axis=1)
    shares = {"inside": inside, "below": paths < low, "above": paths > high, "throughout": throughout}
    return ranges.assign(**{column: true.mean(0) for column, true in shares.items()})


def _read(official: str | Path | pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if isinstance(official, pd.DataFrame):
        table, name = official.reset_index(drop="year" in official), "The table of official ranges"
    else:
        table, name = read_table(official), Path(official).name
    table = table.rename(columns=lambda heading: str(heading).strip().lower())
    if not set(_COLUMNS) <= set(table) or table.empty:
        raise InputError(f"{name} has the columns {', '.join(table)}.\nGive rows with a year, a low and a high.")
    numbers = table[_COLUMNS].apply(pd.to_numeric, errors="coerce").astype(float)
    for row in np.flatnonzero(~np.isfinite(numbers).all(axis=1) | (numbers.year % 1 != 0))[:1]:
        cells = ", ".join(f"{column} {table[column].iloc[row]}" for column in _COLUMNS)
        raise InputError(f"{name} has a row with {cells}.\nGive a whole year and two numbers, or remove the row.")
    numbers = numbers.astype({"year": int}).set_index("year").sort_index()
    for year in numbers.index[numbers.index.duplicated()][:1]:
        raise InputError(f"{name} has more than one row for {year}.\nKeep one edition and one quantity.")
    return numbers, name
