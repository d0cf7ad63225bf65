"""Ages from the labels that stand for them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from bayespop.inputs.labels.words import fold, is_total, is_unknown, is_word, whole, within, without_unit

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

_SIGNS = {"to": "~", "below": "!", "under": "<", "over": "+", "filler": ""}


@lru_cache(maxsize=2**16)
def _shape(label: str) -> tuple[str, list[int]]:
    """A label's numbers, and its words as signs: "15 to under 20 years" is "#~<#"."""
    text = re.sub(r"[.,]0+$", "", fold(label)).replace("<=", "≤").replace(">=", "≥").replace(">", "+")
    text = re.sub(r"^\[ ?(\d+) ?[-,;] ?(\d+) ?[)\[]$", r"\1-<\2", text)  # as R's cut writes them
    text = re.sub(r"^\[ ?(\d+) ?[-,;] ?(?:inf|∞|\+) ?[)\[\]]$|^(\d+) ?- ?[ωw]$", r"\1\2+", text)
    text = re.sub(r"^\[ ?(\d+) ?[-,;] ?(\d+) ?\]$|^(\d+)\.\.(\d*)$", r"\1\3-\2\4", text)
    if re.search(r"\d", bare := without_unit(text)):
        text = bare
    text = re.sub(rf"-(?={whole('age.filler')}(?![a-z]))(?!y\d)", " ", text)  # "15-year-olds" is no range
    for key, sign in (("up_to", "≤"), ("from", "≥")):
        text = re.sub(rf"^(y )?{whole(f'age.{key}')}(?![a-z])", sign, text)
    for key, sign in _SIGNS.items():
        text = within(f"age.{key}").sub(f" {sign} ", text)
    shape = re.sub(r"\.(?!#)| ", "", re.sub(r"\d+", "#", text))
    return shape, [int(number[:4]) for number in re.findall(r"\d+", text)]


@lru_cache(maxsize=2**16)
def parse_age(label: str) -> Band | None:
    text = fold(label)
    if len(text) > 80:
        return None
    if is_word("age.first_year", text):
        return Band(0, 1)
    if re.fullmatch(r"y open|open-ended.*", text):
        return THE_REST
    if is_unknown(text):
        return UNKNOWN_AGE
    if not re.search(r"\d", text):
        return ALL_AGES if is_total(text) else None
    shape, numbers = _shape(label)
    if not numbers or max(numbers) > OLDEST:
        return None
    age, last = numbers[0], numbers[-1]
    if shape == "#":
        return Band(age, age + 1)
    if re.fullmatch(r"#-*~?#|#\+#<", shape):
        return Band(age, last + 1) if last >= age else None
    if re.fullmatch(r"#-*~?<#|#[-+~]#!", shape):
        return Band(age, last) if last > age else None
    if shape in ("<#", "≤<#", "#!"):
        return Band(0, age) if age else None
    # The fertility database writes "12-" for 12 and under; Statistics Finland "100-" for 100 and over.
    if shape in ("-#", "≤#", "#<") or (shape == "#-" and age <= 15):
        return Band(0, age + 1)
    return Band(age, OPEN) if shape in ("+#", "≥#", "#-", "#+", "#-+") else None


def is_age(label: str) -> bool:
    """Whether a label is an age or a group of ages, and not their total or the unknown."""
    return parse_age(label) not in (None, ALL_AGES, UNKNOWN_AGE)


def _own_parts(labels: list[str]) -> dict[str, str]:
    """Labels without the words that all begin with, as in "Population 00-04", if they are no ages with them."""
    numbered = [label for label in labels if re.search(r"\d", label)]
    openings = [found[0] for label in numbered if (found := re.match(r"\D*\s|", label))]
    shared = min(openings, key=len, default="")
    if any(map(parse_age, numbered)) or not all(opening.startswith(shared) for opening in openings):
        shared = ""
    return {label: label.removeprefix(shared) for label in labels}


def parse_ages(labels: Iterable[str]) -> dict[str, Band | None]:
    """A column's ages, each read beside the others.

    "Over 84" starts at 85 where the last closed group holds the 84-year-olds, and "0-5" ends at 4 beside "5-10".
    """
    texts = _own_parts(list(labels))
    bands = {label: parse_age(text) for label, text in texts.items()}
    shapes = {label: _shape(texts[label])[0] for label, band in bands.items() if band and band.start >= 0}
    known = {label: band for label, band in bands.items() if band and label in shapes}
    starts = {band.start for label, band in known.items() if band.end > band.start + 1 and shapes[label] != "+#"}
    ranges = {
        label: band
        for label, band in known.items()
        if re.fullmatch(r"#-*~?#|≤#", shapes[label]) and band.end > band.start + 1
    }
    if sum(band.end - 1 in starts for band in ranges.values()) > sum(band.end in starts for band in ranges.values()):
        for label, band in ranges.items():
            if band.end - 1 in starts or band.end not in starts:
                known[label] = Band(band.start, band.end - 1)
    first_end = min((band.end for band in known.values() if band.start > 0), default=OPEN)
    last_end = max((band.end for band in known.values() if band.end < OPEN), default=0)
    for label, band in known.items():
        if band.start == 0 and shapes[label] == "#-" and first_end < band.end:
            known[label] = Band(band.end - 1, OPEN)  # "12-" above younger ages is 12 and over
        elif band.start + 1 == last_end and shapes[label] == "+#":
            known[label] = Band(last_end, OPEN)
    return bands | known
