"""An expert's view of the future. docs/assumptions.md explains the modes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator, model_validator

from bayespop.demography.ages import SEXES
from bayespop.errors import did_you_mean
from bayespop.spec.section import Section


class Steerable(NamedTuple):
    """A quantity that assumptions can act on."""

    kind: str  # the component whose paths it belongs to
    narrowed_by: str = ""
    least: float = -1e9
    greatest: float = 1e9


STEERABLE = {
    "tfr": Steerable("fertility", "", 0.01, 12),
    "mean_age_at_childbearing": Steerable("fertility", "", 18, 45),
    "life_expectancy": Steerable("mortality", "sex", 15, 120),
    "net_migration": Steerable("migration", "sex citizenship"),
    "immigration": Steerable("migration", "sex citizenship", 0),
    "emigration": Steerable("migration", "sex citizenship", 0),
}
COVARIATE = Steerable("migration", "", -np.inf, np.inf)

# For each mode: the keys it needs, and those it may also have.
_KEYS = {
    "replace": ("year median interval", "probability weight from_year hold"),
    "combine": ("year median interval", "probability weight"),
    "centre": ("year median", "weight from_year hold"),
    "bounds": ("interval", "year from_year"),
    "path": ("values", "year file from_year hold"),
    "add": ("values", "year"),
}
REGIONAL = {"quantity": ("net_migration", "tfr"), "mode": ("add", "path", "replace")}
_DEPTH = {"year": 1, "median": 1, "interval": 2, "values": 2}


class Subject(NamedTuple):
    """What an assumption is about."""

    quantity: str
    sex: str | None = None
    citizenship: str | None = None
    region: tuple[str, ...] = ()

    @property
    def steerable(self) -> Steerable:
        """Its component and limits. A name that bayespop does not know is a covariate's."""
        return STEERABLE.get(self.quantity, COVARIATE)

    def __str__(self) -> str:
        narrowed = ", ".join(label for label in (self.sex, self.citizenship, " + ".join(self.region)) if label)
        return f"{self.quantity} ({narrowed})" if narrowed else self.quantity


class Assumption(Section):
    """A view on one quantity: `Assumption(quantity="tfr", year=2050, median=1.7, interval=[1.4, 2.0])`.

    Each `mode` needs these keys:

        replace   year, median, interval   the forecast takes this distribution
        combine   year, median, interval   it is evidence beside the model's
        centre    year, median             the median moves, and the spread stays
        bounds    interval [, year]        paths that leave it are rejected; without a year, in any year
        path      values or file [, year]  fixed values, yearly from `year` or from the first year forecast
        add       values [, year]          for a region: so much more than the model gives, in these years

    `year` may be a list, with one median, interval or value for all or one for each.
    """

    quantity: str
    sex: str | None = None
    citizenship: str | None = None
    region: tuple[str, ...] = ()  # codes, names or parents; the view is on their sum
    mode: str = "replace"
    year: tuple[int, ...] = ()
    median: tuple[float, ...] = ()
    interval: tuple[tuple[float, float], ...] = ()
    probability: float = Field(0.8, ge=0.05, lt=1)
    values: tuple[tuple[float, ...], ...] = ()  # one trajectory, or many to draw from
    file: str | None = None  # where `values` were read from
    weight: float | None = Field(None, gt=0)  # among experts on the same quantity and year
    from_year: int | None = None  # the first year it touches
    hold: bool = True  # after the last stated year: the change holds, or else the model takes over

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        given = dict(given)
        if "region" in given:
            given["region"] = [] if given["region"] is None else [str(name) for name in np.ravel(given["region"])]
        if "values" in given or "file" in given:
            given.setdefault("mode", "path")
        if given.get("mode") == "path" and "median" in given and not given.keys() & {"values", "file"}:
            given["values"] = given.pop("median")
        if isinstance(file := given.get("file"), str | Path) and "values" not in given:
            from bayespop.spec.trajectories import read_trajectories

            if "year" in given:
                raise ValueError("The file gives the years. Remove `year`.")
            narrowed = {key: given.get(key) and str(given[key]) for key in ("sex", "citizenship")}
            table = read_trajectories(file, str(given.get("quantity")), narrowed)
            # Kept in the model, so that a saved forecast needs the file no more.
            given |= {"file": Path(file).name, "year": list(table.columns), "values": table.values}
        return given

    @field_validator(*_DEPTH, mode="before")
    @classmethod
    def _as_lists(cls, given: Any, info: Any) -> Any:
        try:
            array = np.array(given, ndmin=_DEPTH[info.field_name])
        except ValueError:
            raise ValueError("Its lists differ in length. Give each as many numbers.") from None
        if array.size and array.dtype.kind not in "fiu":
            raise ValueError(f"It is {given!r}. Give numbers, without quotation marks.")
        if array.size and info.field_name == "interval" and array.shape[-1] != 2:
            raise ValueError(f"It is {given!r}. Give a lower and an upper limit, such as [1.4, 2.0].")
        return array.tolist() if array.size else ()

    @model_validator(mode="after")
    def _possible(self) -> Assumption:
        self._check_keys()
        self._check_region()
        self._check_lengths()
        self._check_numbers()
        return self

    def _check_keys(self) -> None:
        if self.mode not in _KEYS:
            raise ValueError(f"There is no mode '{self.mode}'. {did_you_mean(self.mode, _KEYS)}")
        if self.sex not in (None, *SEXES):
            raise ValueError(f"There is no sex '{self.sex}'. {did_you_mean(str(self.sex), SEXES)}")
        needed, optional = (keys.split() for keys in _KEYS[self.mode])
        stated = [key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default]
        for key in stated:
            if key in ("sex", "citizenship"):
                if key not in self.subject.steerable.narrowed_by:
                    known = "" if self.quantity in STEERABLE else f" {did_you_mean(self.quantity, STEERABLE)}"
                    raise ValueError(f"{self.quantity} cannot be stated by {key}.{known or ' Remove that key.'}")
            elif key not in ("quantity", "region", "mode", *needed, *optional):
                modes = " or ".join(mode for mode, keys in _KEYS.items() if key in " ".join(keys).split())
                raise ValueError(f"The mode '{self.mode}' takes no `{key}`. Remove it, or use the mode {modes}.")
        if missing := [key for key in needed if key not in stated]:
            hint = ' Or move the median alone, with mode = "centre".' * (missing == ["interval"] and "median" in needed)
            raise ValueError(f"The mode '{self.mode}' needs {' and '.join(missing)}. Add what is missing.{hint}")

    def _check_region(self) -> None:
        if self.mode == "add" and not self.region:
            raise ValueError("The mode 'add' is for a region. Name one with `region`, or give the whole a path.")
        for key, able in REGIONAL.items() if self.region else ():
            if getattr(self, key) not in able:
                raise ValueError(f"For a region, the {key} must be {' or '.join(able)}. Change it, or remove `region`.")
        for key in ("sex", "citizenship", "weight") if self.region else ():
            if getattr(self, key) is not None:
                raise ValueError(f"An assumption on a region takes no `{key}`. Remove it.")

    def _check_lengths(self) -> None:
        if list(self.year) != sorted(set(self.year)):
            raise ValueError(f"The years {list(self.year)} do not rise. Give each once, in order.")
        if self.year and self.from_year is not None and self.from_year > self.year[0]:
            raise ValueError(f"from_year, {self.from_year}, is after the year {self.year[0]}. Choose an earlier one.")
        lengths = {"median": len(self.median), "interval": len(self.interval)}
        lengths |= {"values": len(self.values[0])} if self.values and len(self.year) > 1 else {}
        for key, length in lengths.items():
            if length > 1 and length != len(self.year):
                raise ValueError(
                    f"`{key}` has {length} entries, but `year` has {len(self.year)}. Give one, or one for each year."
                )

    def _check_numbers(self) -> None:
        for low, high in self.interval:
            if low >= high:
                raise ValueError(f"The interval {_span(low, high)} is empty. Give the lower limit first.")
        if self.mode in ("bounds", "add"):  # a limit beyond the possible only leaves that side open
            return
        _, _, least, greatest = self.subject.steerable
        numbers = np.concatenate([np.ravel(part) for part in (self.median, self.interval, self.values)])
        for number in numbers[(numbers < least) | (numbers > greatest)][:1]:
            raise ValueError(
                f"{self.quantity} cannot be {figure(number)}. Check the unit, and keep to {_span(least, greatest)}."
            )
        for position, year in enumerate(self.year if self.interval else ()):
            median, (low, high) = self.median_at(position), self.interval_at(position)
            if not low < median < high:
                raise ValueError(
                    f"The interval {_span(low, high)} for {year} misses its median, {figure(median)}. "
                    "Give limits on either side of it."
                )

    @property
    def subject(self) -> Subject:
        """The quantity, sex, citizenship and region."""
        return Subject(self.quantity, self.sex, self.citizenship, self.region)

    def median_at(self, position: int) -> float:
        """The median for the year at this position in `year`."""
        return self.median[position % len(self.median)]

    def interval_at(self, position: int) -> tuple[float, float]:
        """The interval for the year at this position in `year`."""
        return self.interval[position % len(self.interval)]

    def __str__(self) -> str:
        since = "" if self.from_year is None else f", from {self.from_year}"
        remarks = [self.mode] + [f"weight {self.weight or 0:g}"] * bool(self.weight)
        remarks += ["then the model takes over"] * (not self.hold)
        return f"{self.subject}: {self._claim()}{since} ({', '.join(remarks)})"

    def __repr__(self) -> str:
        return f"<Assumption {self}>"

    def _claim(self) -> str:
        if self.mode in ("path", "add"):
            return self._path_claim()
        claims = []
        for position, year in enumerate(self.year or ["every year"]):  # type: ignore[var-annotated]
            limits = _span(*self.interval_at(position)) if self.interval else ""
            if self.mode == "bounds":
                claims.append(f"within {limits} in {year}")
            else:
                interval = limits and f", {100 * self.probability:g}% interval {limits}"
                claims.append(f"median {figure(self.median_at(position))} in {year}{interval}")
        return "; ".join(claims)

    def _path_claim(self) -> str:
        what = [figure(value) for value in self.values[0]]
        what = what if len(what) <= 8 else [*what[:3], "...", what[-1]]
        if len(self.values) > 1 or self.file:
            what = [f"{len(self.values):,} trajectories" + (f" from {self.file}" if self.file else "")]
        if not self.year:
            return "; ".join(what) + ", from the first year forecast" * (self.from_year is None)
        last = self.year[-1] if len(self.year) > 1 else self.year[0] + len(self.values[0]) - 1
        return f"{'; '.join(what)} in {self.year[0]}" + f"-{last}" * (last > self.year[0])


def figure(number: float) -> str:
    """A stated number, for a sentence."""
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{round(number, 9) + 0.0:.4g}"


def _span(low: float, high: float) -> str:
    return f"{figure(low)} to {figure(high)}"
