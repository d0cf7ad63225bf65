"""The share of the truth that each table counts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, field_validator

from bayespop.demography.ages import SEXES, group_matrix
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.inputs.labels import OLDEST, parse_age
from bayespop.spec.prior import Prior
from bayespop.spec.section import Section

TAIL = 1e-4  # draws stay within these quantiles, so that a Normal prior never gives a share of zero
_LEAST, _MOST = 0.05, 2
_AGES = np.arange(OLDEST + 1)


class Part(Section):
    """One share, for a whole table or for some of its cells."""

    share: Prior
    sex: Literal["female", "male"] | None = None
    ages: str | int | None = None

    @field_validator("share")
    @classmethod
    def _possible(cls, share: Prior) -> Prior:
        if share.median.ndim:
            raise ValueError("It has a list of numbers. Give single numbers, and one entry for each sex or age range.")
        low, high = quantiles(share, np.array([TAIL, 1 - TAIL]))
        if low < _LEAST or high > _MOST:
            raise ValueError(
                f"{share} allows shares outside {_LEAST} to {_MOST}. Write a count of 97% as 0.97, "
                "and give it a spread that stays in that range."
            )
        return share

    @field_validator("ages")
    @classmethod
    def _readable(cls, ages: str | int | None) -> str | int | None:
        if ages is not None and ((band := parse_age(str(ages))) is None or band.start < 0):
            raise ValueError(f"The ages '{ages}' were not understood. Write them as 0, 20-39 or 65+.")
        return ages

    def cells(self, ages: np.ndarray) -> np.ndarray:
        """Where (sex, age) it applies."""
        band = None if self.ages is None else parse_age(str(self.ages))
        within = np.full(len(ages), True) if band is None else (band.start <= ages) & (ages < band.end)
        return np.outer([self.sex in (None, sex) for sex in SEXES], within)


def _listed(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return given
    return [given if isinstance(given, Part) or (isinstance(given, Mapping) and "share" in given) else {"share": given}]


_Parts = Annotated[tuple[Part, ...], BeforeValidator(_listed)]


class Coverage(Section):
    """For each table, a prior or a list of parts. Where parts overlap the later holds, and elsewhere it is 1."""

    population: _Parts = ()
    deaths: _Parts = ()
    births: _Parts = ()

    @field_validator("births")
    @classmethod
    def _by_mother(cls, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        if any(part.sex for part in parts):
            raise ValueError("Births are covered by the mother's age alone. Remove `sex`.")
        return parts

    @property
    def stated(self) -> dict[str, tuple[Part, ...]]:
        """The parts of the tables that have any."""
        return {table: parts for table, parts in self if parts}

    @property
    def is_certain(self) -> bool:
        """Whether every share is a fixed number."""
        return all(part.share.is_fixed for parts in self.stated.values() for part in parts)

    def at_medians(self) -> Coverage:
        """The same coverage without its uncertainty."""
        return Coverage.model_validate(
            {
                table: [dict(part) | {"share": float(part.share.median)} for part in parts]
                for table, parts in self.stated.items()
            }
        )

    def shares(self, table: str, ages: np.ndarray, values: list[np.ndarray] | None = None) -> np.ndarray:
        """A table's coverage (..., sex, age), with its parts at these values or else at their medians."""
        parts, shares = getattr(self, table), np.ones((2, len(ages)))
        for part, value in zip(parts, values or [part.share.median for part in parts], strict=True):
            shares = np.where(part.cells(ages), value[..., None, None], shares)
        return shares

    def corrected(self, data: Data) -> Data:
        """The counts over their median coverage."""
        if self.stated and data.regions is not None:
            raise InputError(
                "[coverage] cannot be used with regions, whose own counts would no longer add up to the whole.\n"
                "Remove it, or correct the regions' tables beforehand."
            )
        tables: dict[str, Any] = {name: self._corrected(name, getattr(data, name)) for name in self.stated}
        return replace(data, **tables) if tables else data

    def _corrected(self, name: str, table: xr.DataArray) -> xr.DataArray:
        """An age group gets the mean of its single ages' shares, and an open one that of its first ten."""
        table, by_age = table.transpose("year", ..., "age").astype(float), self.shares(name, _AGES)
        values = table.values.reshape(table.sizes["year"], -1, table.sizes["age"]).copy()
        for year, sex in np.ndindex(values.shape[:2]):
            if (given := np.isfinite(values[year, sex])).any():
                starts = table.age.values[given]
                groups = group_matrix(starts, _AGES) * ((starts[0] <= _AGES) & (starts[-1] + 10 > _AGES))[:, None]
                values[year, sex, given] *= groups.sum(0) / (by_age[sex] @ groups)
        return table.copy(data=values.reshape(table.shape))

    def __str__(self) -> str:
        return "; ".join(
            f"{' '.join(str(word) for word in (table, part.sex, part.ages) if word is not None)} ~ {part.share}"
            for table, parts in self.stated.items()
            for part in parts
        )


def quantiles(share: Prior, levels: np.ndarray) -> np.ndarray:
    """A prior's values at these probabilities."""
    return np.full(levels.shape, share.median) if share.is_fixed else share.to_scipy().ppf(levels)
