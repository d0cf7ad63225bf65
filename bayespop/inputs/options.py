"""What the user says about files that do not say it themselves, and what was understood."""

import codecs
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.labels import fold
from bayespop.inputs.labels.years import MID_YEAR, NEW_YEAR, YEAR_END, parse_day

DATES = (NEW_YEAR, YEAR_END, MID_YEAR)
EVENTS = ("deaths", "births", "migration", "fertility_rates", "death_rates")
COUNTS = ("population", "deaths", "births", "births_by_sex", "migration", "exposures")


class Unsettled(InputError):
    """A doubt about a file, with the arguments of `bayespop import` that would settle it."""

    def __init__(self, message: str, *arguments: str) -> None:
        super().__init__(message)
        self.arguments = arguments


def as_list(given: Any) -> list:
    """One thing or several, as a list."""
    return list(given) if isinstance(given, list | tuple | set | range) else [given]


def listing(labels: Iterable[object], most: int = 8) -> str:
    """The first few labels, quoted for a message."""
    shown = [repr(str(label)[:60]) for label in labels]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def spans(years: Iterable[int]) -> str:
    """Years as runs, such as "1945-1950, 2024"."""
    have = {int(year) for year in years}
    firsts, lasts = (sorted(year for year in have if year + step not in have) for step in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _choice(option: str, word: str, choices: Collection[str]) -> str:
    for choice in choices:
        if fold(choice).replace("-", " ") == fold(word).replace("-", " "):
            return choice
    raise InputError(f"{option} does not take {word!r}.\n{did_you_mean(word, choices)}")


@dataclass
class Options:
    """The options of `read_data` and `bayespop import`; docs/import.md describes them."""

    select: Mapping[str, Any] = field(default_factory=dict)
    sum_over: Collection[str] = ()
    labels: Mapping[Any, str] = field(default_factory=dict)
    counted_on: str | None = None
    age_at_year_end: Collection[str] = ()
    thousands: Collection[str] = ()
    rates_per: float = 1
    decimal: str | None = None
    encoding: str | None = None
    persons: Collection[str] = ()

    def __post_init__(self) -> None:
        self.select = {name: [str(label) for label in as_list(kept)] for name, kept in self.select.items()}
        self.sum_over = as_list(self.sum_over)
        self.labels = {fold(str(old)): new for old, new in self.labels.items()}
        self.age_at_year_end = [_choice("--age-at-year-end", t, EVENTS) for t in as_list(self.age_at_year_end)]
        self.thousands = [_choice("--thousands", table, COUNTS) for table in as_list(self.thousands)]
        self.persons = [_choice("--persons", table, COUNTS) for table in as_list(self.persons)]
        for table in set(self.persons) & set(self.thousands):
            raise InputError(f"Both --thousands and --persons name {table}.\nGive one of them.")
        if self.counted_on is not None:
            self.counted_on = parse_day(self.counted_on) or _choice("--counted-on", self.counted_on, DATES)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal does not take {self.decimal!r}.\nGive '.' or ','.")
        if not 0 < self.rates_per < float("inf"):
            raise InputError(f"--rates-per is {self.rates_per}.\nGive a positive number, such as 1000.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"--encoding does not know {self.encoding!r}.\nGive a name such as cp1250, cp850 or mac-roman."
            ) from None

    def translate(self, label: str) -> str:
        """A label with its words replaced by `labels`. Codes are replaced later, by `dimensions.decoded`."""
        if not self.labels:
            return label
        text = fold(label)
        known = sorted((old for old in self.labels if old and not old.isdigit()), key=len, reverse=True)
        pattern = rf"(?<!\w)({'|'.join(map(re.escape, known))})(?!\w)"
        translated, changes = re.subn(pattern, lambda old: self.labels[old[0]], text) if known else (text, 0)
        return translated if changes else label


@dataclass
class Notes:
    """What was understood and assumed in reading one table, and what the user should look into."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Unsettled] = field(default_factory=list)

    def say(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def doubt(self, message: str, *arguments: str) -> None:
        """A doubt that stops the reading of a file. For a data folder or a table in memory it is a warning."""
        self.doubts.append(Unsettled(message, *arguments))
        self.warn(" ".join(message.splitlines()))
