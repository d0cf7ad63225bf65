"""The words that tables use, from the files in `languages`, as patterns over `fold`ed text."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_PLAIN = str.maketrans(
    {"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "ł": "l", "_": " ", "×": "x"}
    | dict.fromkeys("‐‑‒–—−－〜～~∼", "-")
    | dict.fromkeys("¹²³⁴*†'’\u200b\u200e\u00ad", "")
)
# The first that matches wins.
_COLUMNS = ("age definition", "citizenship", "age", "sex", "year", "country", "part", "power of ten", "status")
_MEASURES = (
    "net migration",
    "rate",
    "share",
    "immigration",
    "emigration",
    "deaths",
    "births",
    "exposures",
    "population",
)
_LETTER = r"[^\W\d]"


@lru_cache(maxsize=2**16)
def fold(label: str) -> str:
    """A label without its case, accents, footnote marks and stray spaces."""
    letters = unicodedata.normalize("NFKD", label.casefold().translate(_PLAIN))
    return " ".join(unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c))).split())


@cache
def _languages() -> list[dict[str, Any]]:
    files = sorted(Path(__file__).with_name("languages").glob("*.toml"))
    return [tomllib.loads(file.read_text(encoding="utf-8")) for file in files]


def entries(key: str) -> list[Any]:
    """What each language has under a key such as "sex.female"."""
    section, _, name = key.rpartition(".")
    tables = (language.get(section, {}) if section else language for language in _languages())
    return [table[name] for table in tables if name in table]


def _words(key: str) -> list[str]:
    return sorted({word for listed in entries(key) for word in listed}, key=lambda word: (-len(word), word))


def _literal(word: str) -> str:
    """A word as a pattern, with * for any text. The spaces beside a * are kept."""
    return ".*".join(map(re.escape, fold(word.replace("*", "\0")).split("\0")))


@cache
def whole(key: str) -> str:
    """A pattern for any of a key's words."""
    return f"(?:{'|'.join(map(_literal, _words(key)))})"


@cache
def within(key: str) -> re.Pattern[str]:
    """Any of a key's words inside a longer text, but not inside a longer word."""

    def edge(letter: str, word: str) -> str:
        # Japanese and Korean join their words; but one sign for a sex is also part of many a place's name.
        if letter.isascii() and letter.isalnum():
            return "[a-z]" if letter.isalpha() else r"\d"
        return _LETTER if len(word) == 1 and key.startswith(("sex", "said.note")) else ""

    def bounded(word: str) -> str:
        text = fold(word.replace("*", "\0"))
        before, after = edge(text[0], word), edge(text[-1], word)
        return f"(?<!{before})" * bool(before) + _literal(word.strip("*")) + f"(?!{after})" * bool(after)

    return re.compile("|".join(map(bounded, _words(key))))


@lru_cache(maxsize=2**16)
def is_word(key: str, label: str) -> bool:
    """Whether a label is one of a key's words."""
    return bool(re.fullmatch(whole(key), fold(label)))


@lru_cache(maxsize=2**16)
def has_word(key: str, label: str) -> bool:
    """Whether one of a key's words stands in a label."""
    return bool(within(key).search(fold(label)))


def without_unit(label: str) -> str:
    """The folded label, without a unit or a footnote's number in brackets at its end."""
    return re.sub(r"(?<=.) ?(\([^()]*\)|\[[^\[\]]*\]|(?<=\D) \d\))$", "", fold(label))


@lru_cache(maxsize=2**16)
def is_total(label: str) -> bool:
    text, word = re.sub(r"^\d+ ", "", fold(label)), whole("total_word")
    return is_word("total", without_unit(text)) or bool(re.fullmatch(rf"{word}\b.*|.*\b{word}\)?", text))


def is_unknown(label: str) -> bool:
    return is_word("unknown", label) or has_word("unknown_word", label)


def is_country(label: str) -> bool:
    return is_word("countries", label.lstrip("0123456789 "))


def spaced(name: str) -> str:
    """A name that a program wrote, as words: "PopMidYear" or "pop_dec31"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z]{3})(?=\d)", " ", name)


def is_code(heading: str) -> bool:
    """Whether a heading names a column of codes, as "LocID" and "Region code" do."""
    return has_word("heading.code", re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=loc)(?=id))", " ", heading))


@cache
def _column(name: str) -> re.Pattern[str]:
    qualifier = rf" ?\(.*\)| ?{whole('heading.code')}| ?{whole('heading.name')}|( \d\)?)+"
    return re.compile(rf"({whole('heading.before')} )?{whole(f'column.{name}')}({qualifier}){{0,2}}")


@lru_cache(maxsize=2**16)
def dimension(heading: str) -> str | None:
    """What a heading says that its column holds: "year", "sex", "age", "part" and so on."""
    text = fold(heading)
    found = next((name for name in _COLUMNS if len(text) < 120 and _column(name).fullmatch(text)), None)
    return found or ("part" if is_region(heading) or is_word("column.month", heading) else None)


def is_region(heading: str) -> bool:
    """Whether a heading names a column of regions, which is one kind of "part"."""
    return len(heading) < 120 and bool(_column("region").fullmatch(fold(heading)))


@lru_cache(maxsize=2**16)
def measure(label: str) -> str | None:
    """What a label says that the numbers count: "deaths", "rate", plain "count" and so on."""
    found = next((name for name in _MEASURES if has_word(f"measure.{name}", label)), None)
    return found or ("count" if is_word("measure.count", without_unit(label)) else None)
