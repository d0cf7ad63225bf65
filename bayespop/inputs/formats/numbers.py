"""Numbers as people write them: decimal commas, thousands separators, flags and marks for missing."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayespop.inputs.labels.words import is_word
from bayespop.inputs.options import Unsettled

MISSING = re.compile(r"|\.+|…|:( ?[a-z@]{1,5})?|#?n/?a|n\.a\.|nan|null|none|<na>|\[[a-z]{1,3}\]", re.IGNORECASE)
# Marks for a withheld number that could also be labels, and so mean that only among numbers.
_WITHHELD = re.compile(r"[xcs/]|\*+|\( ?\)|\([xcsd]\)|\.\.[cs]|n\.?p\.?|[<≤] ?\d\d?|conf\w*|supp\w*", re.IGNORECASE)
_STAND_IN = re.compile(r"0 ?[(\[@]?c[)\]]?|9{8,}", re.IGNORECASE)  # numbers that only hold a withheld one's place
NIL = ("-", "–", "—", "－", "―")
_FLAG = re.compile(r"(?<=\d)(\s+[a-z]{1,3}|\s+[a-z]{0,3}@[A-Z]|\s*\([a-z]{1,3}\)|\s*\[[a-z]{1,3}\]|\s*[*%]+)$")
_SPACER = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_WIDE = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}})(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def _bare(cell: str) -> str:
    if cell.replace(".", "", 1).isdecimal():
        return cell
    cell = cell if cell.isascii() else cell.translate(_WIDE)
    word = cell.rpartition(" ")[2]
    if len(word) > 1 and word.strip("bdefpsu") and is_word("age.filler", word):
        return cell  # "15 ans" is an age, though "15 ep" is a number with Eurostat's flags
    return _SPACER.sub("", _FLAG.sub("", cell.replace("−", "-")))


def is_number(cell: str) -> bool:
    bare = _bare(cell)
    return any(form.fullmatch(bare) for form in _FORMS.values())


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or a mark that stands in the place of one."""
    return bool(cell) and (is_number(cell) or cell in NIL or bool(MISSING.fullmatch(cell)))


def stands_for_number(cell: str) -> bool:
    """Whether a cell in a column of counts is a value, or the mark of one that is withheld."""
    return is_value(cell) or (bool(_WITHHELD.fullmatch(cell)) and not cell.startswith(("<", "≤")))


def decimal_mark(cells: Iterable[str], name: str, usual: str | None) -> str:
    """The decimal mark that the cells prove. `usual` decides where they prove nothing, if it is known."""
    votes, doubtful, whole = {".": 0, ",": 0}, [], set()
    for cell in map(_bare, cells):
        if cell.isdigit():
            whole.add(len(cell))
        elif "." in cell or "," in cell:
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits:
                doubtful.append(cell)
    if any(votes.values()) or not doubtful:
        return "," if votes[","] > votes["."] else "."
    mark, other = ".," if "." in doubtful[0] else ",."
    if max(whole, default=0) == 3:  # 987 beside 1,234: the mark appears exactly where thousands begin
        return other
    if usual:
        return usual
    raise Unsettled(
        f"{name}: {doubtful[0]} could be {doubtful[0].replace(mark, '')} or a little over "
        f"{doubtful[0].partition(mark)[0]}, and no other number settles it.\n"
        f"Save the numbers without thousands separators, or import them with --decimal '{other}' "
        f"if '{mark}' separates thousands and --decimal '{mark}' if it is the decimal mark.",
        f"--decimal={other}",
    )


def parse_numbers(cells: np.ndarray, mark: str, nil: float = 0) -> np.ndarray:
    """Floats, with NaN for a missing cell and infinity for one that is not a number."""
    separator = "," if mark == "." else "."

    def parse(cell: str) -> float:
        if _STAND_IN.fullmatch(cell):
            return np.nan
        if _FORMS[mark].fullmatch(bare := _bare(cell)):
            return float(bare.replace(separator, "").replace(mark, "."))
        return nil if cell in NIL else np.nan if MISSING.fullmatch(cell) or _WITHHELD.fullmatch(cell) else np.inf

    codes, distinct = pd.factorize(cells.ravel())
    return np.array([parse(cell) for cell in distinct], dtype=float)[codes].reshape(cells.shape)
