"""The regions of a population: who they are, and what was counted in each."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import TypeAlias

import numpy as np
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.labels import fold
from bayespop.inputs.options import as_list, listing

Selection: TypeAlias = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """Regions' counts, as `Data.regions` holds them.

    Each table has `counts(region, year, sex, age)`, NaN where they are withheld, and `starts(year, age)`,
    which is true where an age group starts in that year. A group's count stands at its first age.
    A table without sexes has the one sex "total", and one without ages the one group from age 0.
    """

    tables: dict[str, xr.Dataset]  # population, and any of deaths, births, arrivals and departures
    names: dict[str, str] = field(default_factory=dict)  # by code, for regions and parents that have one
    parents: dict[str, str] = field(default_factory=dict)  # by code; a parent may have a parent
    breaks: tuple[tuple[str, int], ...] = ()  # the years in which one region's borders or coverage changed
    notes: tuple[str, ...] = ()  # what a user should know about how the folder was read

    @cached_property
    def codes(self) -> list[str]:
        """The regions that have a population, in the order of every array."""
        return [str(code) for code in self.tables["population"].region.values]

    def name(self, code: str) -> str:
        """A region's or a parent's name, or its code if it has none."""
        return self.names.get(code) or code

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """For each region and then each parent, the positions of the regions that it holds."""
        return members(self.codes, self.parents)

    def select(self, region: Selection | None) -> np.ndarray:
        """The positions of the regions that these codes, names or parents stand for, each once."""
        if region is None:
            return np.arange(len(self.codes))
        wanted = list(region) if isinstance(region, np.ndarray | xr.DataArray) else as_list(region)
        if not wanted:
            raise InputError("The list of regions is empty.\nName at least one, or leave the option out.")
        labels = (str(np.asarray(label)) for label in wanted)
        return np.unique([position for label in labels for position in self.members[self._code(label)]])

    def _code(self, label: str) -> str:
        if label in self.members:
            return label
        found = [code for code in self.members if self.name(code) == label] or [
            code for code in self.members if fold(label) in (fold(code), fold(self.name(code)))
        ]
        if len(found) > 1:
            raise InputError(f"Several regions are named '{label}'.\nGive one of their codes: {listing(found)}.")
        if not found:
            known = {fold(word): word for code in self.members for word in (code, self.name(code))}
            near = [word for word in known if fold(label) in word] or get_close_matches(fold(label), known, 3, 0)
            raise InputError(
                f"There is no region '{label}'.\n"
                f"Give a code, a name or a parent. The nearest are {listing((known[word] for word in near), 5)}."
            )
        return found[0]

    def between(self, first_year: int | None, last_year: int) -> Regions:
        """The same regions with nothing outside these years, but for the population at the last one's end."""
        counted = self.tables["population"].year.values
        if last_year + 1 not in counted:
            raise InputError(
                f"The last year is {last_year}, but the regions' populations cover only {counted[0]}-{counted[-1]}.\n"
                "Choose a last year that has their populations on 1 January of the year after."
            )
        cut = {
            name: table.sel(year=slice(first_year, last_year + (name == "population")))
            for name, table in self.tables.items()
        }
        return replace(
            self,
            tables={name: table for name, table in cut.items() if table.sizes["year"]},
            breaks=tuple((code, year) for code, year in self.breaks if year <= last_year),
        )

    def equals(self, other: Regions | None) -> bool:
        """Whether both hold the same figures and hierarchy, whatever the regions' names."""
        return (
            other is not None
            and (self.parents, self.breaks, set(self.tables)) == (other.parents, other.breaks, set(other.tables))
            and all(table.equals(other.tables[name]) for name, table in self.tables.items())
        )

    def digest(self) -> str:
        """A hash of all that `equals` compares."""
        digest = hashlib.sha256(repr([self.codes, sorted(self.parents.items()), self.breaks]).encode())
        for name, table in sorted(self.tables.items()):
            digest.update(name.encode())
            for values in (table.year, table.age, table.starts, table.counts.fillna(-1)):
                digest.update(values.values.astype(float).tobytes())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.codes)

    def __repr__(self) -> str:
        parents = len(self.members) - len(self)
        return f"{len(self):,} regions" + (f" in {parents:,} parent{'s' * (parents > 1)}" if parents else "")


def members(codes: list[str], parents: dict[str, str]) -> dict[str, list[int]]:
    """For each region and then each parent, the positions in `codes` of the regions that it holds."""
    held = {code: [position] for position, code in enumerate(codes)}
    for position, code in enumerate(codes):
        while code in parents:
            code = parents[code]
            held.setdefault(code, []).append(position)
    return held


def groups_in(table: xr.Dataset, year: int) -> tuple[np.ndarray, np.ndarray]:
    """One year of a table: the ages at which its groups start, and its counts (sex, group, region)."""
    at = int(year - table.year.values[0])
    starts = table.starts.values[at]
    return table.age.values[starts], table.counts.values[:, at][..., starts].transpose(1, 2, 0)


def totals(regions: Regions, name: str, years: np.ndarray) -> np.ndarray:
    """A table's sums (year, region) over sex and age, with NaN wherever a part is missing."""
    if name not in regions.tables:
        return np.full((len(years), len(regions)), np.nan)
    return regions.tables[name].counts.sum(["sex", "age"], skipna=False).reindex(year=years).values.T
