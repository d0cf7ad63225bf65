"""What the labels of a table mean, in the languages of `languages`."""

from bayespop.inputs.labels.ages import (
    ALL_AGES,
    OLDEST,
    OPEN,
    THE_REST,
    UNKNOWN_AGE,
    Band,
    is_age,
    parse_age,
    parse_ages,
)
from bayespop.inputs.labels.headings import split_heading
from bayespop.inputs.labels.sexes import parse_sex, parse_sexes
from bayespop.inputs.labels.words import dimension, fold, has_word, is_country, is_total, is_unknown, measure
from bayespop.inputs.labels.years import Year, parse_year

__all__ = [
    "ALL_AGES", "OLDEST", "OPEN", "THE_REST", "UNKNOWN_AGE", "Band", "Year", "dimension", "fold", "has_word",
    "is_age", "is_country", "is_total", "is_unknown", "measure", "parse_age", "parse_ages", "parse_sex",
    "parse_sexes", "parse_year", "split_heading",
]  # fmt: skip
