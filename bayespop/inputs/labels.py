"""Years, sexes and ages from the labels that stand for them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bayespop.inputs import words
from bayespop.inputs.words import fold

OLDEST = 130
OPEN = 999  # the end of an open age group


class Band(NamedTuple):
    """The ages from `start` up to but not including `end`."""

    start: int
    end: int

    def __str__(self) -> str:
        if self.start < 0:
            return {ALL_AGES: "total", UNKNOWN_AGE: "unknown", THE_REST: "open"}[self]
        if self.end == OPEN:
            return f"{self.start}+"
        return str(self.start) if self.end == self.start + 1 else f"{self.start}-{self.end - 1}"


ALL_AGES = Band(-1, -1)
UNKNOWN_AGE = Band(-2, -2)
THE_REST = Band(-3, OPEN)  # Eurostat's Y_OPEN: whoever is older than that year's last closed group


class Year(NamedTuple):
    """A year, and what else its label says: "-" or "+" (a change of territory), or a day of the year."""

    number: int
    mark: str = ""


_YEAR = r"(1[6-9]\d\d|2[01]\d\d)"
_DAYS = {
    "1-january": r"0?1[-./ ]+0?1|0?1(st)?[-. ]*jan\w*|jan\w* 0?1",
    "31-december": r"12[-./ ]+31|31[-./ ]+12|31(st)?[-. ]*de[cs]\w*|de[cs]\w* 31",
    "mid-year": r"0?7[-./ ]+0?1|0?1[-./ ]+0?7|0?6[-./ ]+30|30[-./ ]+0?6"
    r"|0?1(st)?[-. ]*jul\w*|30[-. ]*jun\w*|mid",
}


def parse_year(label: str) -> Year | None:
    text = re.sub(r"[t ]00:00(:00)?z?$", "", fold(label))
    text = re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", text)  # a spreadsheet's thousands format
    if found := re.fullmatch(rf"[xy]?{_YEAR}(?:[.,]0+)?([+-]?)(?: ?\(\w+\)| \d\)| [a-z]{{1,2}})?", text):
        return Year(int(found[1]), found[2])
    if found := re.search(rf"\b{_YEAR}\b", text):
        day = (text[: found.start()] + text[found.end() :]).strip("-./, ")
        return next((Year(int(found[1]), name) for name, form in _DAYS.items() if re.fullmatch(form, day)), None)
    return None


def parse_sex(label: str) -> str | None:
    """female, male, other (which includes unknown) or total."""
    text = re.sub(r"^\d{1,2} (?=\D)", "", fold(label)).rstrip(".")
    for sex, forms in words.SEXES.items():
        if re.fullmatch(forms, text):
            return sex
    if words.is_total(text):
        return "total"
    return "other" if words.UNKNOWN.fullmatch(text) else words.SEX_LETTERS.get(text)


def parse_age(label: str) -> Band | None:
    text = fold(label)
    if re.fullmatch(words.FIRST_YEAR, text):
        return Band(0, 1)
    if re.fullmatch(r"y open|open-ended.*", text):
        return THE_REST
    if words.UNKNOWN.fullmatch(text):
        return UNKNOWN_AGE
    if words.is_total(text) and not re.search(r"\d", text):
        return ALL_AGES
    text = re.sub(rf"(?<![a-z])({words.YEARS_OF_AGE}|totalt?)(?![a-z])\.?|[.,]0+$", " ", text)
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    if not numbers or max(numbers) > OLDEST:
        return None
    shape, age = " ".join(re.sub(r"\d+", " # ", text).split()), numbers[0]
    if shape == "#":
        return Band(age, age + 1)
    if re.fullmatch(r"# (-+ |to |til |till )?#", shape):
        return Band(age, numbers[1] + 1) if numbers[1] >= age else None
    if re.fullmatch(rf"({words.UNDER}) #", shape):
        return Band(0, age) if age else None
    # The fertility database writes "12-" for 12 and under; Statistics Finland "100-" for 100 and over.
    if re.fullmatch(rf"(-|<=|≤|le) #|# ({words.AT_MOST})", shape) or (shape == "# -" and age <= 15):
        return Band(0, age + 1)
    if re.fullmatch(rf"(>=?|≥|ge|over) #|# (-|{words.AT_LEAST})", shape):
        return Band(age, OPEN)
    return None


def parse_ages(labels: Iterable[str]) -> dict[str, Band | None]:
    """A column's ages. "Over 84" starts at 85 where the last closed group holds the 84-year-olds."""
    bands = {label: parse_age(label) for label in labels}
    first_end = min((band.end for band in bands.values() if band and band.start > 0), default=OPEN)
    last_end = max((band.end for band in bands.values() if band and band.end < OPEN), default=0)
    for label, band in bands.items():
        if not band:
            continue
        if band.start == 0 and fold(label).endswith("-") and first_end < band.end:
            bands[label] = Band(band.end - 1, OPEN)  # "12-" above younger ages is 12 and over
        elif band.start + 1 == last_end and re.match(r"(over|>) ?\d", fold(label)):
            bands[label] = Band(last_end, OPEN)
    return bands


def split_heading(heading: str) -> dict[str, str]:
    """The year, sex and age in a heading such as "1998 Males", and under "rest" whatever else it says."""
    if parse_year(heading):
        return {"year": heading}
    if parse_sex(heading) in ("female", "male"):
        return {"sex": heading}
    if parse_age(heading) not in (None, ALL_AGES, UNKNOWN_AGE):
        return {"age": heading}
    parts, text = {}, fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    patterns = {
        "year": rf"(?<!\d){_YEAR}(?!\d)",
        "sex": rf"\b({words.SEXES['female']}|{words.SEXES['male']})\b",
    }
    for name, pattern in patterns.items():
        if len(re.findall(pattern, text)) == 1 and (found := re.search(pattern, text)):
            parts[name], text = found[0], text[: found.start()] + text[found.end() :]
    if not parts:
        return {"rest": heading}
    text = " ".join(text.strip(" ,.:/()").split())
    if parse_age(text) not in (None, ALL_AGES, UNKNOWN_AGE):
        return parts | {"age": text}
    if "sex" not in parts and text in words.SEX_LETTERS:
        return parts | {"sex": text}
    return parts | {"rest": text.strip("- ")}
