"""Which people a quantity is asked for, and the sums over them that all quantities share."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespop.errors import InputError, did_you_mean
from bayespop.projection.blocks import blocks

Ages = str | int | tuple[int, int | None] | None
GROUP_WIDTH = 5


def parse_ages(ages: Ages, max_age: int) -> slice:
    """Read `65`, `"20-64"`, `"65+"` or `(20, 64)`. Both ends are included."""
    text = str(ages)
    if isinstance(ages, tuple | list) and len(ages) == 2:
        text = f"{ages[0]}+" if ages[1] is None else f"{ages[0]}-{ages[1]}"
    match = re.fullmatch(r"\s*(\d+)\s*(?:(\+)|[-–]\s*(\d+))?\s*", text)
    if not match:
        raise InputError(f"The ages '{ages}' were not understood.\nWrite them as 65, 20-64 or 65+.")
    first = int(match[1])
    last = max_age if match[2] else int(match[3] or first)
    if not first <= last <= max_age:
        raise InputError(
            f"The ages {text} do not lie in order within 0 to {max_age}+.\nChoose a range inside that one."
        )
    return slice(first, last + 1)


def in_blocks(work: Callable[..., xr.DataArray], *arrays: xr.DataArray) -> xr.DataArray:
    """`work(*arrays)`, a block of draws at a time: all at once, its intermediate arrays would fill the memory."""
    parts = blocks(arrays[0].sizes["draw"])
    return xr.concat([work(*(array.isel(draw=rows) for array in arrays)) for rows in parts], "draw")


def along_age(work: Callable[[np.ndarray], np.ndarray], values: xr.DataArray, keep: bool = False) -> xr.DataArray:
    """A NumPy function of the last axis, applied along age. With `keep` its result is by age too."""
    return xr.apply_ufunc(work, values, input_core_dims=[["age"]], output_core_dims=[["age"] if keep else []])


def mean_population(population: xr.DataArray) -> xr.DataArray:
    """Person-years: the mean of the populations that open and close each year."""
    opening = population.isel(year=slice(-1))
    return opening.copy(data=(opening.values + population.isel(year=slice(1, None)).values.astype(float)) / 2)


@dataclass(frozen=True)
class Request:
    """Whose quantity is wanted, from which result, and which dimensions it keeps beside draw and year."""

    tree: xr.DataTree
    past: Callable[[], xr.DataTree]
    sex: str | None = None
    ages: Ages = None
    citizenship: str | None = None
    by: tuple[str, ...] = ()
    weights: xr.DataArray | None = None  # by age, and perhaps by sex and year

    @property
    def population(self) -> xr.DataArray:
        """People by draw, year, sex and age."""
        return self.tree["stocks"].population

    @property
    def max_age(self) -> int:
        return self.tree["stocks"].sizes["age"] - 1

    def age_range(self, default: str = "0+") -> slice:
        """The chosen ages, as positions."""
        return parse_ages(default if self.ages is None else self.ages, self.max_age)

    def chosen(self, values: xr.DataArray, ages: slice | None = None) -> xr.DataArray:
        """The cells of the chosen ages, sex and citizenship. A chosen sex stays as a dimension of one."""
        if "age" in values.dims:
            ages, known = ages or self.age_range(), values.age.values
            values = values.sel(age=slice(ages.start, None if ages.stop is None else ages.stop - 1))
            if not values.sizes["age"]:
                raise InputError(f"{values.name} has no ages {self.ages}.\nChoose ages within {known[0]}-{known[-1]}.")
        for dim, label in (("sex", self.sex), ("citizenship", self.citizenship)):
            if label is not None:
                names = [str(name) for name in values[dim].values] if dim in values.dims else []
                if label not in names:
                    raise InputError(f"{values.name} has no {dim} '{label}'. {did_you_mean(label, names)}")
                values = values.isel({dim: slice(names.index(label), names.index(label) + 1)})
        return values

    def row_starts(self, ages: np.ndarray) -> np.ndarray:
        """Of these ages, the first of each row of the table."""
        if "age_group" in self.by:
            return ages[(ages % GROUP_WIDTH == 0) | (ages == ages[0])]
        return ages if "age" in self.by else ages[:1]

    def total(self, values: xr.DataArray, ages: slice | None = None) -> xr.DataArray:
        """The weighted sum over the chosen cells, apart for each dimension in `by`."""
        values = self.chosen(values, ages)
        if self.weights is None:
            return self._summed(values)
        weights = self.weights.sel({dim: values[dim] for dim in self.weights.dims})
        return in_blocks(lambda block: self._summed(block * weights), values)

    def _summed(self, values: xr.DataArray) -> xr.DataArray:
        summed = [dim for dim in values.dims if dim not in ("draw", "year", *self.by)]
        if "age_group" not in self.by or "age" not in values.dims:
            return values.sum(summed, skipna=False, dtype=float)
        starts = self.row_starts(values.age.values)
        sums = np.add.reduceat(values.values, starts - starts[0], values.get_axis_num("age"), float)
        grouped = self.as_rows(values.sel(age=starts).copy(data=sums), int(values.age[-1]))
        return grouped.sum([dim for dim in summed if dim != "age"], skipna=False)

    def as_rows(self, values: xr.DataArray, last: int) -> xr.DataArray:
        """Values at `row_starts`, under the dimension that was asked for. The last row ends with age `last`."""
        if "age_group" not in self.by:
            return values if "age" in self.by else values.isel(age=0, drop=True)
        starts = values.age.values.tolist()
        labels = [
            f"{start}+" if end == self.max_age else f"{start}-{end}" if end > start else str(start)
            for start, end in zip(starts, [*(start - 1 for start in starts[1:]), last], strict=True)
        ]
        return values.assign_coords(age=labels).rename(age="age_group")

    def everyone(self, values: xr.DataArray) -> xr.DataArray:
        """The sum over all sexes and ages, whichever are chosen."""
        kept = set(self.by) - {"sex", "age"}
        return values.sum([dim for dim in values.dims if dim not in ("draw", "year", *kept)], skipna=False, dtype=float)
