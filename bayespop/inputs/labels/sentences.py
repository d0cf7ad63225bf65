"""What a title or a note says about a table's numbers."""

import re
from functools import cache, lru_cache

from bayespop.inputs.labels.words import fold, spaced, whole, within
from bayespop.inputs.labels.years import YEAR

THOUSAND = r"(?:1[ ,.]?)?000s?"
_UNITS = {"millions": 10**6, "ten_thousands": 10**4, "thousands": 1000, "hundreds": 100}


def sentences(text: str) -> list[str]:
    """A text's sentences, without what says when the file was made."""
    parts = re.split(r"\n|#|<[^<>]{1,200}>|(?<=[^\W\d]{4})[.;] |。", text)
    parts = [part for part in parts if not re.search(r"©|\b\d\d?:\d\d:\d\d\b", part)]
    return [kept for part in parts if (kept := within("said.stamp").split(fold(spaced(part)))[0].strip())]


def year_in(text: str) -> str | None:
    """The year that a title or a name gives, if it gives only one."""
    years = {year for sentence in sentences(text) for year in re.findall(rf"(?<![\d-]){YEAR}(?!-?\d)", sentence)}
    return years.pop() if len(years) == 1 else None


@cache
def _thousand_in_figures() -> re.Pattern[str]:
    """A 1000 or 000 where it can only be the unit: "Unit: 1000", "[x1,000]", "pop_000" or "1000 inhabitants"."""
    people = whole("said.people")
    lead = "|".join([r"[(\[:]|\D,|\bx", within("heading.unit").pattern, within("measure.population").pattern])
    return re.compile(rf"(?:{lead}) ?(?:{THOUSAND}|(?<=[ (])k)(?= ?(?:[)\]]|\.?$|{people}))|^{THOUSAND} ?{people}")


@lru_cache(maxsize=2**14)
def unit_in(text: str) -> int:
    """How many people each 1 stands for: 1, or 1,000 after "in thousands", but not after "per thousand"."""
    text = fold(spaced(text))
    named = [(unit, found) for key, unit in _UNITS.items() for found in within(f"said.{key}").finditer(text)]
    for unit, found in [*named, *((1000, found) for found in _thousand_in_figures().finditer(text))]:
        before, after = text[: found.start()], text[found.end() :]
        is_figure = re.search(r"(?<![\d.,])\d{1,3}([.,]\d+)? ?$", before) and found[0][0].isalpha()
        is_rate = re.search(rf"\b{whole('said.per')} (one |a |the )?$|/ ?$", before)
        if not (is_figure or is_rate or re.match(rf"{whole('said.people')}? ?{whole('said.no_unit')}", after)):
            return unit
    return 1
