"""A table written in a random layout reads back as it was."""

import csv
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options

# The words for year, sex, age, female, male, total, years of age, and an open group.
LANGUAGES = [
    ("Year", "Sex", "Age", "Females", "Males", "Total", " years", " years and over"),
    ("year", "gender", "age group", "women", "men", "All", "", "+"),
    ("år", "kön", "ålder", "kvinnor", "män", "totalt", " år", "+ år"),
    ("Ár", "Kyn", "Aldur", "Konur", "Karlar", "Alls", " ára", " ára og eldri"),
    ("år", "kjønn", "alder", "Kvinner", "Menn", "I alt", " år", " år eller eldre"),
    ("Vuosi", "Sukupuoli", "Ikä", "Naiset", "Miehet", "Yhteensä", "", " -"),
]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def labelled(rng, counts, years, starts):
    year, sex, age, female, male, total, unit, older = pick(rng, *LANGUAGES)
    ages = [f"{a}{f'-{b - 1}' * (b > a + 1)}{unit}" for a, b in pairwise(starts)]
    labels = [list(map(str, years)), [female, male], [*ages, f"{starts[-1]}{older}"]]
    for axis in (1, 2):
        if rng.random() < 0.5:
            counts = np.concatenate([counts.sum(axis, keepdims=True), counts], axis)
            labels[axis].insert(0, total)
    return pd.Series(counts.ravel(), pd.MultiIndex.from_product(labels, names=[year, sex, age]))


def laid_out(rng, table):
    names = list(rng.permutation(table.index.names))
    down, across = names[: (cut := rng.integers(1, 4))], names[cut:]
    table = table.reorder_levels(names)
    if not across:
        return [[*down, "value"], *([*key, n] for key, n in table.sample(frac=1, random_state=rng).items())]
    wide = table.unstack(across)
    levels = [list(wide.columns.get_level_values(name)) for name in across]
    rows = [[*(key if cut > 1 else [key]), *values] for key, values in zip(wide.index, wide.values, strict=True)]

    def once(labels):
        return [label * (at == 0 or label != labels[at - 1]) for at, label in enumerate(labels)]

    if cut > 1 and rng.random() < 0.5:
        rows = [[label, *row[1:]] for label, row in zip(once([row[0] for row in rows]), rows, strict=True)]
    return [
        *([""] * cut + once(level) for level in levels[:-1]),
        pick(rng, down, [""] * cut) + levels[-1],
        *rows,
    ]


def save(rng, rows, path):
    case, pad = pick(rng, str, str.upper, str.lower), pick(rng, "", " ")
    rows = [[f"{pad}{case(cell)}{pad}" if isinstance(cell, str) else cell for cell in row] for row in rows]
    if rng.random() < 0.5:
        rows = [["Made-up counts, by three things"], [], *rows, [], ["Source: a test"], ["Revised in 2024."]]
    if rng.random() < 0.25:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        return book.save(path)
    marks = str.maketrans(dict(zip(".,", pick(rng, (".", ""), (".", ","), (",", "."), (",", "\xa0")), strict=True)))
    rows = [[c if isinstance(c, str) else f"{c:,.1f}".removesuffix(".0").translate(marks) for c in row] for row in rows]
    with path.open("w", encoding=pick(rng, "utf-8", "utf-8-sig", "utf-16", "cp1252"), newline="") as file:
        quoting = pick(rng, csv.QUOTE_ALL, csv.QUOTE_MINIMAL)
        csv.writer(file, delimiter=pick(rng, ",", ";", "\t"), quoting=quoting).writerows(rows)


@pytest.mark.parametrize("seed", [*range(50), 229])  # 229 heads its columns Total, 0, 1-4 under a merged year
def test_any_layout_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    years = np.arange(rng.integers(1, 5)) + rng.integers(1900, 2020)
    starts = pick(rng, list(range(12)), [0, 1, *range(5, 90, 5)], list(range(20, 101, 10)))
    starts = starts if starts[0] == 0 else [0, *starts]
    counts = rng.integers(0, 2500, (len(years), 2, len(starts))) / pick(rng, 1, 2)
    counts[0, 0, -1] = 500  # shows where the thousands separator begins
    save(rng, laid_out(rng, labelled(rng, counts, years, starts)), tmp_path / "table")
    read = read_tables({"deaths": tmp_path / "table"}, Options())["deaths"].frame
    assert (list(read.year.unique()), list(read.start.unique())) == (list(years), starts)
    np.testing.assert_array_equal(read.value, counts.ravel())
