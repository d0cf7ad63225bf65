import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.files import shipped

EXAMPLE = shipped("data") / "simulated-regions"
CODES = {"N1": "0114", "N2": "0115", "N3": "0117", "C1": "0305", "C2": "0380"}
NAMES = {"0114": "Far Isle", "0115": "Fells", "0117": "Mine Town", "0305": "Lakes", "0380": "Suburbs"}


def rows(name):
    table = pd.read_csv(EXAMPLE / f"{name}.csv.gz", dtype={"age": str})
    table = table[(table.year >= 2014) & table.region.isin(CODES)]
    return table.assign(region=table.region.map(CODES))


def as_an_office_has_it(name, shift=0):
    """Years across the columns, codes and names in one label, and counties and the country among the rows."""
    table = rows(name).assign(year=lambda t: t.year + shift)
    counties = table.assign(region=table.region.str[:2].map({"01": "01 North", "03": "03 Centre"}))
    own = table.assign(region=table.region + " " + table.region.map(NAMES))
    table = pd.concat([table.assign(region="00 Sweden"), counties, own]).rename(columns={"region": "Kommun"})
    return table.pivot_table(name, list(table.columns.drop(["year", name])), "year", "sum").reset_index()


@pytest.fixture
def imported(run, tmp_path):
    def imported(*options, **tables):
        for name, table in tables.items():
            table.to_csv(path := tmp_path / f"their-{name}.csv", index=False, sep=";")
            options += f"--{name}", path
        return run("import", "--by", "region", "--out", tmp_path / "out", *options)

    return imported


def written(tmp_path, name):
    return pd.read_csv(tmp_path / "out" / f"{name}.csv", dtype={"region": str, "age": str, "parent": str})


def test_an_offices_tables_give_the_same_regions_as_a_clean_folder(imported, tmp_path):
    by_name = rows("births").assign(region=lambda t: t.region.map(NAMES))
    moves = rows("migration").rename(columns={"internal_in": "Inrikes in", "internal_out": "Inrikes ut"})
    status, printed = imported(
        *("--counted-on", "31-december", "--label", "Inrikes in=internal_in", "--label", "Inrikes ut=internal_out"),
        population=as_an_office_has_it("population", -1),
        deaths=as_an_office_has_it("deaths"),
        births=by_name,
        migration=moves,
    )
    assert status == 0 and "Kept 5 regions apart" in printed, printed
    (clean := tmp_path / "clean").mkdir()
    for name in ("population", "deaths", "births", "migration"):
        rows(name).to_csv(clean / f"{name}.csv", index=False)
    found, wanted = bp.read_data(tmp_path / "out").regions, bp.read_data(clean).regions
    assert set(found.tables) == set(wanted.tables) and all(t.equals(found.tables[k]) for k, t in wanted.tables.items())
    assert found.names == NAMES | {"01": "North", "03": "Centre"} and found.parents == {c: c[:2] for c in NAMES}


def test_further_columns_give_names_and_parents_or_are_summed(imported, tmp_path):
    table = rows("population").query("year == 2020").rename(columns={"region": "Municipality code"})
    codes = table["Municipality code"]
    table = table.assign(Municipality=codes.map(NAMES), County=codes.str[:2].map({"01": "North", "03": "Centre"}))
    halves = pd.concat(table.assign(**{"marital status": status}) for status in ("single", "married"))
    assert imported(population=halves)[0] == 0
    assert written(tmp_path, "regions").set_index("region").loc["0380"].tolist() == ["Suburbs", "Centre"]
    assert written(tmp_path, "population").population.sum() == 2 * table.population.sum()


def test_tables_are_added_one_by_one_and_the_wholes_go_to_national(imported, tmp_path):
    assert "has no regions yet" in imported(deaths=rows("deaths"))[1]
    totals = rows("deaths").groupby(["region", "year"], as_index=False).deaths.sum().astype({"deaths": object})
    totals.loc[0, "deaths"] = ".."
    assert imported("--break", 2016, population=rows("population"))[0] == 0
    assert "1 cell is withheld" in imported(deaths=totals)[1]
    whole = {name: rows(name).drop(columns="region") for name in ("deaths", "births")}
    whole = {name: t.groupby(list(t.columns[:-1]), as_index=False).sum() for name, t in whole.items()}
    assert "national/births.csv" in imported("--break", 2018, **whole)[1]
    data = bp.read_data(tmp_path / "out")
    assert data.breaks == (2016, 2018) and data.deaths.sum() == whole["deaths"].deaths.sum()
    assert data.regions.tables["deaths"].counts.isnull().sum() == 1


def test_dates_and_ages_are_converted_as_for_the_whole(imported, run, tmp_path):
    options = "--counted-on", "mid-year", "--age-at-year-end", "deaths"
    assert imported(*options, population=rows("population"), deaths=rows("deaths"))[0] == 0
    files = [word for name in ("population", "deaths") for word in (f"--{name}", tmp_path / f"their-{name}.csv")]
    assert run("import", *files, *options, "--select", "region=0380", "--out", tmp_path / "one")[0] == 0
    for name in ("population", "deaths"):
        alone = pd.read_csv(tmp_path / "one" / f"{name}.csv")
        assert np.allclose(written(tmp_path, name).query("region == '0380'")[name], alone[name])


def test_what_cannot_be_kept_apart_is_refused_and_nothing_is_written(imported, tmp_path):
    people = rows("population")
    misspelt = rows("deaths").replace({"region": {"0380": "Subburbs"}})
    assert "has 'Subburbs', which the population does not" in imported(population=people, deaths=misspelt)[1]
    assert "--by HEADING" in imported(population=people.rename(columns={"region": "Zone"}))[1]
    nested = as_an_office_has_it("population").assign(Kommun=lambda t: t.Kommun.str.lstrip("0123456789 "))
    assert "add up to 200% of 'Sweden'" in imported(population=nested)[1]
    assert not (tmp_path / "out").exists()


def test_icelands_own_file_gives_its_regions(run, shared, tmp_path):
    assert run("import", "--population", shared / "raw/pxweb/MAN02005.csv", "--by", "region", "--out", tmp_path)[0] == 0
    tables = [pd.read_csv(path) for path in (tmp_path / "population.csv", shared / "regions/iceland/population.csv.gz")]
    found, wanted = (sorted(table.groupby(["region", "year", "sex"]).population.sum()) for table in tables)
    assert found == wanted
