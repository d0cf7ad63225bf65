"""What a title or a note says about a table's numbers."""

import re

from bayespop.inputs.labels.words import fold, whole, within
from bayespop.inputs.labels.years import YEAR


def sentences(text: str) -> list[str]:
    """A text's sentences, without what says when the file was made."""
    parts = re.split(r"\n|#|<[^<>]{1,200}>|(?<=[^\W\d]{4})[.;] |。", text)
    return [kept for part in parts if (kept := within("said.stamp").split(fold(part))[0].strip())]


def year_in(text: str) -> str | None:
    """The year that a title or a name gives, if it gives only one."""
    years = {year for sentence in sentences(text) for year in re.findall(rf"(?<![\d-]){YEAR}(?!-?\d)", sentence)}
    return years.pop() if len(years) == 1 else None


def unit_in(text: str) -> int:
    """How many people each 1 stands for: 1, or 1,000 after "in thousands", but not after "per thousand"."""
    text = fold(text)
    for key, unit in (("millions", 10**6), ("thousands", 1000)):
        for found in within(f"said.{key}").finditer(text):
            before = text[: found.start()]
            is_figure = re.search(r"(?<![\d.,])\d{1,3}([.,]\d+)? ?$", before) and found[0][0].isalpha()
            if not is_figure and not re.search(rf"\b{whole('said.per')} (one |a |the )?$|/ ?$", before):
                return unit
    return 1
