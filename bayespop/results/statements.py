"""Statements in plain words, such as "over 6 million in 2050", held against each draw."""

import re
from collections.abc import Callable

import numpy as np
import xarray as xr

from bayespop.errors import InputError

_ABOVE, _BELOW = "over|above|more than|>=?", "under|below|less than|<=?"
_MULTIPLES = {None: 1, "%": 0.01, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_STATEMENT = re.compile(
    rf"""(?P<quantity>.*?) \s* (?:is\s+)? (?:
        peaks \s+ (?P<peak>before|by|in|after)
      | (?P<side>{_ABOVE.replace(" ", "[ ]")}|{_BELOW.replace(" ", "[ ]")}) \s*
        (?P<number>-?(?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d+)(?:\.\d+)?(?:e\d+)?)
        \s* (?P<multiple>%|thousand|million|billion)?
        \s+ (?P<when>in|by)
    ) \s+ (?P<year>\d{{4}})""",
    re.VERBOSE | re.IGNORECASE,
)


def _parsed(statement: str) -> re.Match:
    match = _STATEMENT.fullmatch(" ".join(statement.split()))
    if not match:
        raise InputError(
            f"The statement '{statement}' was not understood.\n"
            "Write it like 'over 6 million in 2050', 'tfr below 1.5 by 2040' or 'population peaks before 2060'."
        )
    return match


def subject(statement: str) -> str:
    """The name of the quantity that a statement is about; empty if it names none."""
    return _parsed(statement)["quantity"].lower().replace(" ", "_").replace("under-five", "under_five")


def threshold(statement: str, values: xr.DataArray) -> float:
    """The number that a statement holds a quantity against, in the quantity's unit."""
    match = _parsed(statement)
    limit = float(match["number"].replace(",", "")) * _MULTIPLES[match["multiple"] and match["multiple"].lower()]
    if match["multiple"] == "%" and values.attrs.get("units", "").startswith("per 1,000"):
        limit *= 1000
    return limit


def holds(statement: str, quantity: Callable[[str], xr.DataArray]) -> np.ndarray:
    """For each draw, whether the statement comes true. "By" a year means in it or in any year before."""
    match, values = _parsed(statement), quantity(subject(statement) or "population")
    years, year = values.year.values, int(match["year"])
    if year not in years:
        raise InputError(
            f"{year} is outside the forecast of {values.name}, {years[0]}-{years[-1]}.\n"
            "Choose a year in it, or forecast with a longer horizon."
        )
    if match["peak"]:
        top = years[values.values.argmax(1)]
        top = np.where(top == years[-1], np.inf, top)  # still rising, so the peak is yet to come
        return {"before": top < year, "by": top <= year, "in": top == year, "after": top > year}[match["peak"].lower()]
    excess = (values.values - threshold(statement, values)) * (1 if re.fullmatch(_ABOVE, match["side"].lower()) else -1)
    true = excess >= 0 if "=" in match["side"] else excess > 0
    return true[:, years == year if match["when"].lower() == "in" else years <= year].any(1)
