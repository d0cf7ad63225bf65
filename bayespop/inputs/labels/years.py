"""Years, and days of the year, from the labels and sentences that name them."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from bayespop.inputs.labels.words import entries, fold, has_word, whole, within

YEAR = r"(1[6-9]\d\d|2[01]\d\d)"
NEW_YEAR, MID_YEAR, YEAR_END = "1-january", "mid-year", "31-december"

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_SEASONS = {"start": NEW_YEAR, "middle": MID_YEAR, "end": YEAR_END}


class Year(NamedTuple):
    """A year, and what else its label says: "-" or "+" (a change of territory), or a day of the year."""

    number: int
    mark: str = ""


@cache
def _months() -> dict[str, int]:
    languages = entries("date.months")
    return {fold(n): at for months in languages for at, names in enumerate(months, 1) for n in names.split()}


def _day(day: int, month: int) -> str | None:
    """The name of a month's first or last day. A series by month writes June as 1 June."""
    if not 1 <= month <= 12 or day not in (1, _LENGTHS[month - 1]):
        return None
    return MID_YEAR if month == 6 or (day, month) == (1, 7) else f"{day}-{_MONTHS[month - 1]}"


def share_of_year(day: str) -> float:
    """How much of the year has passed on a day that `parse_day` names."""
    if day == MID_YEAR:
        return 0.5
    number, month = day.split("-")
    return (_MONTHS.index(month) + (number != "1")) / 12


@cache
def _written_day() -> re.Pattern[str]:
    """A day beside its month's name, as in "31. Dezember", "July 1st" or "10月1日"."""
    name, filler = "|".join(sorted(_months(), key=len, reverse=True)), whole("date.filler")
    return re.compile(
        rf"(?<![\w.])(?P<d1>\d\d?)(?:[-./ ]*{filler}){{0,2}}[-./ ]*(?P<m1>{name})(?![a-z])"
        rf"|(?<![a-z])(?P<m2>{name})[-./ ]+(?P<d2>\d\d?)(?!\d){filler}?"
        rf"|(?<!\d)(?P<m3>\d\d?) ?{whole('date.month')} ?(?P<d3>\d\d?)(?!\d)"
    )


def _named(found: re.Match[str]) -> str | None:
    month = found["m1"] or found["m2"]
    return _day(int(found["d1"] or found["d2"] or found["d3"]), _months()[month] if month else int(found["m3"]))


def parse_day(label: str) -> str | None:
    """A label that is a day of the year and no more: "31.12", "1 October", "June" or "mid-year"."""
    text = fold(label).strip("-./, ")
    if found := re.fullmatch(r"(\d\d?)[-./ ]+(\d\d?)", text):
        return _day(int(found[1]), int(found[2])) or _day(int(found[2]), int(found[1]))
    if found := _written_day().search(text):
        rest = within("date.filler").sub("", text.replace(found[0], ""))
        return None if re.search(r"\w", rest) else _named(found)
    if re.fullmatch(rf"{whole('date.last')}( {whole('date.filler')})?", text):
        return YEAR_END
    if text == "mid" or (text in _months() and len(text) > 2):
        return {1: NEW_YEAR, 6: MID_YEAR, 7: MID_YEAR, 12: YEAR_END}.get(_months().get(text, 6))
    return next((day for key, day in _SEASONS.items() if re.fullmatch(whole(f"date.{key}"), text)), None)


def day_of_month(label: str) -> str | None:
    """The day that stands for a month in a series by month: "12", "M12" or "December" is the year's end."""
    found = re.fullmatch(rf"m?(\d\d?) ?{whole('date.month')}?", text := fold(label))
    month = int(found[1]) if found else _months().get(text, 0)
    return YEAR_END if month == 12 else _day(1, month)


@cache
def _end_of_month() -> re.Pattern[str]:
    """As in "end of December", "Ende Juni" or "12月末"."""
    name, last = "|".join(sorted(_months(), key=len, reverse=True)), whole("date.last")
    return re.compile(
        rf"(?<![a-z]){last}(?:[- ]{whole('date.filler')})?[- ](?P<name>{name})(?![a-z])"
        rf"|(?<!\d)(?P<number>\d\d?) ?{whole('date.month')} ?{last}"
    )


def days_in(sentence: str) -> dict[str, bool]:
    """The days of the year that a sentence names, and whether each is given with a year, as an event's date is."""
    text, days = fold(sentence), dict[str, bool]()
    numeric = rf"(?<![\d.])(\d\d?[./]\d\d?[./]{YEAR}|{YEAR}-\d\d-\d\d|31[./-]12|12/31|(30\.0?6|01\.0[17])\.)(?!\d)"
    named = [(_named(found), found) for found in _written_day().finditer(text)]
    for found in re.finditer(numeric, text):
        named.append((year.mark if (year := parse_year(found[0])) else parse_day(found[0]), found))
    for found in _end_of_month().finditer(text):
        month = _months()[found["name"]] if found["name"] else int(found["number"])
        named.append((_day(_LENGTHS[(month - 1) % 12], month), found))
    for day, found in named:
        after = re.match(rf"[., ]*({whole('date.filler')} )?{YEAR}(?!\d| ?-)", text[found.end() :])
        if day:
            days[day] = days.get(day, True) and bool(after or re.search(YEAR, found[0]))
    return days | {day: False for key, day in _SEASONS.items() if has_word(f"date.{key}", text)}


def _without_era(text: str) -> str:
    for era, before in (item for eras in entries("era") for item in eras.items()):
        if found := re.match(rf"{era} ?(\d\d?|元)", text):
            return str(before + int(found[1].replace("元", "1"))) + text[found.end() :]
    return text


@lru_cache(maxsize=2**16)
def parse_year(label: str) -> Year | None:
    text = _without_era(re.sub(r"[t ]00:00(:00)?z?$", "", fold(label)))
    text = re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", text)  # a spreadsheet's thousands format
    found = re.search(rf"(?<!\d){YEAR}(?!\d)", text)
    if not found or len(text) > 60:
        return None
    before, after = text[: found.start()], text[found.end() :]
    if not before.strip("xy") and re.fullmatch(r"[.,]50*", after):
        return Year(int(found[1]), MID_YEAR)
    before = re.sub(rf"^({whole('date.year')} ?|[xy])$", "", before)
    after = re.sub(rf"^ ?{whole('date.year')}(?![a-z])\.?", "", after)
    remark = rf" ?\([^()]*\)| ?\[\w+\]|( \d,?)+\)?| [a-z]{{1,2}}|[pre]| {whole('said.projected')}\.?"
    if not before and (plain := re.fullmatch(rf"(?:[.,]0+)?([+-]?)({remark})?", after)):
        return Year(int(found[1]), plain[1] or parse_day((plain[2] or "").strip(" ()")) or "")
    day = parse_day(before + after)
    return Year(int(found[1]), day) if day else None
