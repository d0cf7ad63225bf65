"""Headings that say several things at once, such as "1998 Males"."""

import re

from bayespop.inputs.labels.ages import is_age
from bayespop.inputs.labels.sexes import BOTH, parse_sex, sex_letter
from bayespop.inputs.labels.words import fold, has_word, is_total, measure, within
from bayespop.inputs.labels.years import YEAR, parse_year

_BETWEEN = " ,.:;|/-"


def is_split_year(heading: str) -> bool:
    """Whether a heading is a year that runs into the next, such as "2017/18"."""
    found = re.fullmatch(rf"{YEAR} ?[-/] ?(\d\d)", fold(heading))
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def split_heading(heading: str) -> dict[str, str]:
    """The year, sex and age in a heading, and under "rest" whatever else it says."""
    flagged = re.fullmatch(rf"{YEAR}[ _]([mfwhk])", heading, re.IGNORECASE)
    if flagged and heading[-1].isupper():
        return {"year": flagged[1], "sex": flagged[2]}
    by_month = re.fullmatch(rf"{YEAR}(?:m|[-/]|\. )(0[1-9]|1[0-2])", fold(heading))  # December, not males aged 12
    if by_month and not is_split_year(heading):
        return {"year": by_month[1], "rest": f"m{by_month[2]}"}
    if parse_year(heading) and not any(has_word(f"sex.{sex}", heading) for sex in BOTH):
        return {"year": heading}
    if parse_sex(heading) in BOTH and not re.search(r"\d", heading):
        return {"sex": heading}
    if is_age(heading) and not any(has_word(f"sex.{sex}", heading) for sex in BOTH):
        return {"age": heading}
    parts, text = {}, fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    patterns = {
        "year": rf"(?<!\d){YEAR}(?!\d)",
        "sex": "|".join(within(f"sex.{sex}").pattern for sex in BOTH),
    }
    for name, pattern in patterns.items():
        if len(found := list(re.finditer(pattern, text))) == 1:
            parts[name], text = found[0][0], f"{text[: found[0].start()]} {text[found[0].end() :]}"
    text = " ".join(re.sub(r"\( *\)|\[ *\]", " ", text).split())
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1] if not re.search(r"^\D*0{3}|1.?0{3}", text) else text
    if parts and is_age(age := text.strip(" ,.:;|/")):
        return parts | {"age": age}
    # The parts of "Population; Persons; 15-19", each on its own.
    pieces = [piece.strip() for piece in re.split(r"[;|:]|, | / | - (?=\D)|(?<=\D) - |!!", text) if piece.strip()]
    ages = [piece for piece in pieces if is_age(piece)]
    if len(ages) == 1 and len(pieces) > 1:
        parts["age"] = ages[0]
        pieces.remove(ages[0])
        totals = [piece for piece in pieces if is_total(piece)]
        if "sex" not in parts and len(totals) == 1 and len(pieces) > 1:
            parts["sex"] = pieces.pop(pieces.index(totals[0]))
        text = " ".join(pieces)
    elif found_age := re.fullmatch(r"(\D+?) ?(\d.*)", text):
        what, age = found_age.groups()
        if is_age(age) and (sex_letter(what) or (parts and measure(what)) or (not parts and is_total(what))):
            parts["age"], text = age, what
    if not parts:
        return {"rest": heading}
    text = text.strip(_BETWEEN)
    if "sex" not in parts and sex_letter(text):
        return parts | {"sex": text}
    return parts | {"rest": text}
