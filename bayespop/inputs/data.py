"""One population's validated counts."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.regions.regions import Regions

TABLES = ("population", "deaths", "births", "births_by_sex", "migration", "covariates")
EXTENT = ["Table", "Years", "Detail"]
FLOWS = ["immigration", "emigration"]


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Counts for one population, as `read_data` returns them.

    Years rise by one without gaps, though tables may cover different years. `sex` is female, then
    male. `age` is the age at which a group starts: a group runs up to the next age that holds a
    number in that year, NaN marks an age inside a group, and the highest group is open. A year
    of the population, deaths or births that is all NaN is missing.
    """

    name: str
    population: xr.DataArray  # (year, sex, age), on 1 January
    deaths: xr.DataArray  # (year, sex, age)
    births: xr.DataArray  # (year, age), by the mother's age
    births_by_sex: xr.DataArray | None = None  # (year, sex), by the child's sex
    migration: xr.Dataset | None = None  # immigration, emigration (year[, sex][, citizenship][, age])
    covariates: xr.Dataset | None = None  # one variable (year) a series, NaN where unpublished
    breaks: tuple[int, ...] = ()  # years whose growth balance is a change of coverage, not migration
    sources: str = ""
    regions: Regions | None = None  # from a regional folder; the tables above then describe the whole
    inferred: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by table, missing years since filled in

    @property
    def first_year(self) -> int:
        """The first year that population, deaths and births all cover."""
        return max(int(table.get_index("year")[0]) for table in (self.population, self.deaths, self.births))

    @property
    def last_year(self) -> int:
        """The last year with births, deaths and the population at its end."""
        counted, *events = (int(table.get_index("year")[-1]) for table in (self.population, self.deaths, self.births))
        return min(counted - 1, *events)

    def between(self, first_year: int | None = None, last_year: int | None = None) -> Data:
        """The same data with nothing outside these years, but for the population at the last one's end."""
        last_year = self.last_year if last_year is None else last_year
        if not self.first_year <= last_year <= self.last_year:
            raise InputError(
                f"The last year is {last_year}, but population, deaths and births together cover only "
                f"{self.first_year}-{self.last_year}.\nChoose a last year in that range; "
                "it needs the population on 1 January of the year after."
            )
        if first_year is not None and first_year > last_year:
            raise InputError(
                f"The first year, {first_year}, is after the last, {last_year}.\nChoose an earlier first year."
            )
        cut: dict[str, Any] = {}
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                table = table.sel(year=slice(first_year, last_year + (name == "population")))
                cut[name] = table if table.sizes["year"] else None
        if self.regions is not None:
            cut["regions"] = self.regions.between(first_year, last_year)
        return replace(self, breaks=tuple(year for year in self.breaks if year <= last_year), **cut)

    def equals(self, other: Data) -> bool:
        """Whether both hold the same figures, whatever their names and sources."""
        pairs = [(getattr(self, name), getattr(other, name)) for name in TABLES]
        if not (self.regions.equals(other.regions) if self.regions else other.regions is None):
            return False
        return self.breaks == other.breaks and all(
            mine is theirs or (mine is not None and theirs is not None and mine.equals(theirs))
            for mine, theirs in pairs
        )

    def _latest_count(self) -> xr.DataArray:
        counted = np.flatnonzero(self.population.notnull().any(["sex", "age"]))
        return self.population.isel(year=counted.max(initial=0))

    def __repr__(self) -> str:
        lines = [f"Data: {self.name}"]
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                ages = f", ages {int(table.age[0])} to {int(table.age[-1])}+" if "age" in table.dims else ""
                lines.append(f"  {name:<14}{int(table.year[0])}-{int(table.year[-1])}{ages}")
        latest = self._latest_count()
        lines.append(f"  {np.nansum(latest):,.0f} people on 1 January {int(latest.year)}")
        lines += [f"  {self.regions}"] if self.regions else []
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        latest = self._latest_count()
        lines = [f"{np.nansum(latest):,.0f} people on 1 January {int(latest.year)}."]
        lines += [f"Breaks in coverage: {', '.join(map(str, self.breaks))}."] if self.breaks else []
        lines += [f"{self.regions}."] if self.regions else []
        table = pd.DataFrame(extent(self), columns=EXTENT).to_html(index=False, border=0)
        body = f"<p><strong>Data: {escape(self.name)}</strong></p><p>{' '.join(lines)}</p>{table}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def extent(data: Data) -> list[list[str]]:
    """Which years and ages each table holds, in the columns of EXTENT."""
    rows = []
    for name in TABLES:
        if (table := getattr(data, name)) is not None:
            detail = [dim for dim in ("sex", "citizenship") if dim in table.dims]
            if "age" in table.dims:
                single = (np.diff(table.age) == 1).all()
                detail.append(f"{'ages' if single else 'age groups'} {int(table.age[0])} to {int(table.age[-1])}+")
            words = ", ".join(map(str, table.data_vars)) if name == "covariates" else ", ".join(detail) or "totals"
            rows.append([name.replace("_", " ").capitalize(), f"{int(table.year[0])}–{int(table.year[-1])}", words])
    return rows
