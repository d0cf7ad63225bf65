"""Files as their producers hand them out, each against its right reading."""

import numpy as np
import pandas as pd
import pytest

from bayespop import InputError
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options
from bayespop.inputs.plain import read_table


@pytest.fixture
def raw(shared):
    def raw(files, **options):
        return read_tables(
            {kind: next((shared / "raw").glob(name)) for kind, name in files.items()}, Options(**options)
        )

    return raw


def assert_same(reading, path, top=200, atol=0.06):
    expected = pd.read_csv(path)
    expected = expected.set_index(["year", "sex", "age"]).iloc[:, 0]
    frame = reading.frame[reading.frame.year.isin(expected.index.levels[0])]
    found = frame.groupby(["year", "sex", frame.start.clip(upper=top)]).value.sum()
    np.testing.assert_allclose(found, expected[found.index], atol=atol)


def yearly(reading):
    return reading.frame.groupby("year").value.sum()


def test_estonia_from_the_mortality_database(raw, shared):
    tables = raw({"population": "hmd/EST.Population.txt", "deaths": "hmd/EST.Deaths_1x1.txt"})
    for kind, reading in tables.items():
        assert_same(reading, shared / f"data/estonia/{kind}.csv", top=100)
    from_rates = raw({"death_rates": "hmd/EST.Mx_1x1.txt", "exposures": "hmd/EST.Exposures_1x1.txt"})
    assert_same(from_rates["deaths"], shared / "data/estonia/deaths.csv", top=100, atol=0.1)


def test_okinawa_is_a_break(raw, shared):
    tables = raw({"population": "hmd/JPN.Population.txt"})
    assert_same(tables["population"], shared / "data/japan/population.csv", top=100)
    assert tables["breaks"].frame.year.tolist() == [1972]
    assert "+969,362" in tables["breaks"].frame.note.item()


@pytest.mark.parametrize(("sex", "expected"), [("f", 83.43), ("m", 75.07)])
def test_life_tables(shared, sex, expected):
    table = read_table(shared / f"raw/hmd/EST.{sex}ltper_1x1.txt")
    assert life_expectancy(table.mx[table.year == 2024].to_numpy()) == pytest.approx(expected, abs=0.02)


def test_births_without_age_give_only_the_sex_ratio(raw):
    for name, year, total in [
        ("hmd/NOR.Births.txt", 2023, 51_980),
        ("pxweb/scb_BE0101E2_*.xlsx", 1998, 89_028),
    ]:
        ((kind, reading),) = raw({"births": name}).items()
        assert (kind, yearly(reading)[year]) == ("births_by_sex", total)
        assert "not enough for fertility" in reading.notes.warnings[0]


def test_the_fertility_database(raw, shared):
    tfr = read_table(shared / "raw/hfd/JPNtfrRR.txt").set_index("year").tfr
    np.testing.assert_allclose(yearly(raw({"births": "hfd/JPNasfrRR.txt"})["fertility_rates"]), tfr, atol=0.001)
    births = raw({"births": "hfd/JPNbirthsRR.txt"})["births"]
    assert births.coverage == "1947-2024, ages 12 to 55+"
    assert yearly(births)[2024] == pytest.approx(686_173, abs=0.5)


def test_icelands_exports(raw, shared):
    deaths = raw({"deaths": "pxweb/MAN05221_*.csv"})["deaths"]
    assert_same(deaths, shared / "data/iceland/deaths.csv")
    assert yearly(deaths)[2022] == 2693
    totals = pd.read_csv(shared / "data/iceland/population.csv").groupby("year").population.sum()
    assert yearly(raw({"population": "pxweb/MAN02005.csv"})["population"]).to_dict() == totals.loc[1998:2018].to_dict()
    grouped = raw({"population": "pxweb/MAN00101_*.xlsx"})["population"]
    assert grouped.coverage == "1841-2023, ages 0-9 to 100+, by sex"
    # The file's age groups hold one more than its own total in 2019.
    assert (yearly(grouped) - totals).dropna().loc[lambda gap: gap != 0].to_dict() == {2019: 1}


def test_swedens_population_on_31_december(raw):
    population = raw({"population": "pxweb/scb_BE0101N1_*.csv"}, counted_on="31-december")["population"]
    assert yearly(population)[2025] == 10_587_710
    assert yearly(raw({"population": "pxweb/scb_BE0101A1.px"})["population"])[2006] == 9_047_752


def test_swedens_births_by_age_at_the_years_end(raw, shared):
    completed = pd.read_csv(shared / "data/sweden/births.csv").query("year == 2023")
    expected = np.average(completed.age, weights=completed.births)
    for options, excess in [({"age_at_year_end": "births"}, 0), ({}, 0.5)]:
        births = raw({"births": "pxweb/scb_BE0101E2_*.csv"}, **options)["births"]
        latest = births.frame.query("year == 2023")
        assert yearly(births)[2024] == pytest.approx(98_451)
        assert np.average(latest.start, weights=latest.value) == pytest.approx(expected + excess, abs=0.1)
    assert yearly(raw({"births": "pxweb/scb_BE0101D1.px"})["births"])[2003] == 99_157


def test_denmarks_nested_headings(raw):
    births = raw({"births": "pxweb/dst_FOD.csv"})["births"]
    assert yearly(births)[2023] == 57_236
    assert "older mothers are absent" in births.notes.warnings[0]


def test_norways_flows(raw, shared):
    flows = raw({"migration": "pxweb/ssb_births_migration_*.tsv"})["migration"].frame
    expected = pd.read_csv(shared / "data/norway/migration.csv", index_col="year").drop(columns="sex")
    assert flows.pivot(index="year", columns="flow", values="value").to_dict() == expected.to_dict()


def test_eurostat(raw):
    rates = raw({"births": "eurostat/demo_frate.tsv"}, select={"geo": "IS"})["fertility_rates"].frame
    latest = rates[rates.year == 2023]
    assert latest.start.tolist() == [10, *range(15, 51)]
    assert latest.value.sum() == pytest.approx(1.55144, abs=0.001)
    births = raw({"births": "eurostat/demo_fordagec_sdmx.csv"}, select={"geo": "Norway"})["births"]
    assert yearly(births)[2023] == pytest.approx(51_983, rel=0.001)


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        (
            "population",
            "pxweb/MAN02008_*.csv",
            "mean or mid-year population, not the population on 1 January",
        ),
        ("population", "pxweb/ssb_10211_*.csv", "sexes are needed apart"),
        ("population", "pxweb/pxwebapi_TAB001.px", "several countries"),
        ("population", "pxweb/statfin_population.jsonstat2.json", "no number for females aged 0-19"),
        ("population", "pxweb/scb_TAB6471_data.jsonstat2.json", "must be yearly"),
        ("population", "eurostat/*.xlsx", "gives only female"),
        ("population", "eurostat/*.json", "only the total over ages"),
        ("births", "eurostat/demo_frate.tsv", "several countries"),
    ],
)
def test_refusals(raw, kind, name, message):
    with pytest.raises(InputError, match=message):
        raw({kind: name})
