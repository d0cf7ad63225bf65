"""The files of many statistical offices, each against its right reading."""

import pytest

from bayespop import InputError
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options

AS_DATED = {"counted_on": "1-january"}  # gives a mid-year population under its own year
UK, AFGHANISTAN = {"select": {"sheet": "UK"}}, {"select": {"Location": "Afghanistan"}}


@pytest.fixture
def office(shared):
    def office(kind, pattern, **options):
        return read_tables({kind: sorted((shared / "raw").glob(f"*/{pattern}"))}, Options(**options))

    return office


@pytest.mark.parametrize(
    ("kind", "pattern", "options", "expected"),
    [
        ("population", "bfs_*", {}, {"year == 2021": 8_670_300, "year == 2021 & sex == 'male' & end == 1": 43_494}),
        (
            "population",
            "destatis_*",
            {},
            {
                "year == 2015 & sex == 'male' & end == 1": 367_563,
                "year == 2020 & sex == 'female' & start == 85": 1_593_270,
            },
        ),
        (
            "population",
            "wpp2019_*",
            AFGHANISTAN | AS_DATED | {"thousands": "population"},
            {"year == 2016 & sex == 'female' & end == 5": 2_690_807},
        ),
        (
            "population",
            "wpp2024_pop?_*",
            {"thousands": "population", "counted_on": "31-december"},
            {"year == 2024 & sex == 'female' & end == 1": 39_471},
        ),
        ("deaths", "ons_ew*", UK, {"year == 2014 & sex == 'male' & end == 1": 1_646}),
        ("population", "ons_ew*", UK | AS_DATED, {"year == 2014 & sex == 'male' & end == 1": 398_997}),
        ("births", "ons_births*", {}, {"year == 2014 & start == 30": 215_642, "year == 1981": 634_490}),
        ("population", "abs_*", {}, {"year == 2024 & sex == 'male' & end == 1": (149_710 + 148_124) / 2}),
        ("population", "oecd_POP*", {}, {"year == 1950 & sex == 'male' & end == 5": 620_109, "year == 2050": 0}),
        ("births", "statcube_*", {}, {"year == 2023": 77_605}),
        ("births_by_sex", "statcube_*", {}, {"year == 2023 & sex == 'male'": 40_009}),
        ("population", "estat_*", {}, {"year == 2015 & sex == 'female' & end == 5": 2_436_785}),
        ("population", "insee_*", {}, {"year == 1920 & sex == 'male' & end == 1": 234_386}),
        ("deaths", "nrs_*", {}, {"year == 1974 & sex == 'male'": 32_722, "year == 2013": 54_700}),
        ("deaths", "magec_C*", {}, {"year == 2023": 2_020, "year == 2024": 0}),
        ("deaths", "magec_N*", {}, {"year == 2023": 2_020, "year == 2024": 0}),
        ("deaths", "nil.json", {}, {"value >= 0": 5 * (2 * 101 * 12 - 1)}),
    ],
)
def test_the_right_reading(office, kind, pattern, options, expected):
    frame = office(kind, pattern, **options)[kind].frame
    assert {cells: frame.query(cells).value.sum() for cells in expected} == pytest.approx(expected, abs=0.01)


def test_koreas_births_by_the_childs_sex(office):
    tables = office("births", "kosis_*")
    assert tables["births"].frame.query("year == 2023").value.sum() == pytest.approx(230_028)
    assert tables["births_by_sex"].frame.query("year == 2023 & sex == 'male'").value.item() == pytest.approx(117_862)


def test_the_uns_mid_period_is_mid_year(office):
    population = office("population", "wpp2019_*", thousands="population", **AFGHANISTAN)["population"]
    assert "Counted at mid-year" in " ".join(population.notes.remarks)


@pytest.mark.parametrize(
    ("kind", "pattern", "options", "message"),
    [
        ("population", "wpp2019_*", {}, '--select "Location=Afghanistan"'),
        ("population", "wpp2019_*", AFGHANISTAN, "--thousands population"),
        ("population", "wpp2024_pop?_*", {}, "--thousands population"),
        ("deaths", "ons_ew*", {}, '--select "sheet=UK"'),
        ("population", "ons_ew*", UK, "--counted-on mid-year"),
        ("population", "oecd_pop_hist.xlsx", {}, "gives only female"),
        ("population", "statcan_*", {}, "sexes are needed apart"),
        ("deaths", "ine_*", {}, "sexes are needed apart"),
    ],
)
def test_what_a_file_leaves_open_is_asked(office, kind, pattern, options, message):
    with pytest.raises(InputError, match=message):
        office(kind, pattern, **options)
