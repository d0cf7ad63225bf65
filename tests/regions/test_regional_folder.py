import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.files import shipped


def rows(name):
    table = pd.read_csv(shipped("data") / "simulated-regions" / f"{name}.csv.gz", dtype={"age": str})
    return table[table.year >= 2014]


def summed(name, times=1):
    table = rows(name).drop(columns="region")
    return (table.groupby([key for key in table if key != name], sort=False)[name].sum() * times).reset_index()


def national(times=1):
    return {f"national__{name}": summed(name, times) for name in ("population", "deaths", "births")}


def test_the_whole_is_the_sum_of_the_regions(edited):
    data = bp.read_data(edited())
    plain = bp.read_data(**{name: summed(name) for name in ("population", "deaths", "births")})
    assert all(getattr(data, name).equals(getattr(plain, name)) for name in ("population", "deaths", "births"))
    assert data.migration.immigration.sum() == rows("migration").immigration.sum()
    moves = rows("migration")
    assert data.regions.tables["arrivals"].counts.sum() == (moves.immigration + moves.internal_in).sum()
    assert not data.regions.notes and plain.regions is None


def test_regions_are_found_by_code_name_or_parent(regional_data):
    regions = regional_data.regions
    assert [regions.codes[at] for at in regions.select(["college town", "N1"])] == ["C4", "N1"]
    assert [regions.codes[at] for at in regions.select(["North", "Fells"])] == ["N1", "N2", "N3", "N4"]
    with pytest.raises(bp.InputError, match=r"no region 'Colege Town'.*\n.*'College Town'"):
        regions.select("Colege Town")


def test_how_a_file_was_saved_does_not_matter(edited):
    codes = {"N1": "0180", "N2": "180", "N3": "T", "N4": "NA"}

    def recoded(table):
        return table.assign(region=table.region.replace(codes))

    folder = edited(**dict.fromkeys(["population", "deaths", "births", "migration", "regions"], recoded))
    clean = bp.read_data(folder)
    table = recoded(rows("population")).sample(frac=1, random_state=1).rename(columns=str.title)
    totals = table.groupby(["Year", "Sex", "Age"], as_index=False).Population.sum().assign(Region="Total")
    pd.concat([table, totals]).to_csv(folder / "population.csv", index=False, sep=";", encoding="utf-16")
    assert bp.read_data(folder).equals(clean) and set(codes.values()) < set(clean.regions.codes)


def test_subtotals_and_groups_named_by_their_first_age_change_nothing(edited):
    def with_subtotals(table):
        young = table[table.age.isin(["0-4", "5-9"])].groupby(["region", "year", "sex"], as_index=False).deaths.sum()
        return pd.concat([table, young.assign(age="0-9")])

    clean = bp.read_data(edited())
    folder = edited(population=lambda t: t.assign(age=t.age.str.partition("-")[0]), deaths=with_subtotals)
    assert bp.read_data(folder).equals(clean)


def test_moves_abroad_alone_are_not_taken_for_all_moves(edited):
    data = bp.read_data(edited(migration=lambda t: t.drop(columns=["internal_in", "internal_out"])))
    assert "arrivals" not in data.regions.tables and data.migration is not None


def test_a_withheld_cell_is_missing_and_an_absent_row_is_zero(edited):
    births = rows("births").astype({"births": "Int64"})
    cell = (births.region == "C3") & (births.year == 2020) & (births.age == "25-29")
    data = bp.read_data(edited(births=births.assign(births=births.births.mask(cell))[births.births > 0]))
    counts = data.regions.tables["births"].counts
    assert counts.isnull().sum() == 1 and counts.sel(region="C3", year=2020, age=25).isnull()
    truth = births[(births.year == 2020) & (births.age == "25-29")].births.sum()
    assert abs(data.births.sel(year=2020, age=25) - truth) < 0.15 * births.births[cell].item()


def test_origins_and_destinations_give_arrivals_and_departures(edited):
    moves = pd.DataFrame({"origin": ["N1", "N2", "C3"], "destination": "C3", "year": 2024, "moves": [5, 7, 99]})
    tables = bp.read_data(edited(migration=None, moves=moves)).regions.tables
    assert tables["arrivals"].counts.sel(region="C3").item() == tables["departures"].counts.sum() == 12


def test_a_break_with_a_region_is_that_regions_alone(edited):
    data = bp.read_data(edited(breaks=pd.DataFrame({"year": [2016, 2019], "region": ["", "C1"]})))
    assert data.breaks == (2016,) and data.regions.breaks == (("C1", 2019),)


def test_a_population_alone_serves_beside_national_events(edited):
    with pytest.raises(bp.InputError, match=r"no deaths by sex and age.*\n.*national/deaths.csv"):
        bp.read_data(edited(deaths=None, births=None, migration=None))
    data = bp.read_data(edited(deaths=None, births=None, migration=None, **national()))
    assert list(data.regions.tables) == ["population"] and data.last_year == 2024 and not data.regions.notes


def test_regions_that_miss_the_nation_are_named_and_still_give_the_population(edited):
    data = bp.read_data(edited(**national(1.02)))
    assert "population does not sum to national/population.csv in 2014-2025" in data.regions.notes[0]
    assert np.isclose(data.population.sum(), rows("population").population.sum())
    with pytest.raises(bp.InputError, match=r"does not sum to national/population.csv.*\n.*missing"):
        bp.read_data(edited(**national(1.3)))


def parents(**changes):
    return lambda table: table.assign(parent=table.region.map(changes).fillna(table.parent))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regions": parents(N="C", C="N")}, "loop, N -> C -> N"),
        ({"regions": lambda t: t[t.region != "S2"]}, "does not list 'S2'"),
        ({"deaths": lambda t: t.replace({"region": {"S2": "X9"}})}, r"deaths.csv, line \d+: the region 'X9' is not"),
        ({"breaks": pd.DataFrame({"year": [2019], "region": ["X9"]})}, "breaks.csv, line 2: the region 'X9'"),
        ({"population": lambda t: t[(t.region != "S2") | (t.year > 2014)]}, "no counts in 2014 for 'S2'"),
        ({"births": lambda t: pd.concat([t, t.tail(1)])}, "the cell S4, 2024, 45-49 is repeated"),
        ({"births": lambda t: t.assign(births=-t.births)}, "is not a count"),
        ({"births": lambda t: pd.concat([t, t.tail(1).assign(age="42-49")])}, "ages 40-44 and 42-49 overlap"),
    ],
)
def test_mistakes_are_named(edited, changes, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read_data(edited(**changes))


def test_real_folders_with_national_events_and_moves(shared):
    data = bp.read_data(shared / "regions" / "iceland")
    assert (data.first_year, data.last_year, len(data.regions)) == (1971, 2017, 8)
    assert data.regions.tables["arrivals"].counts.sum() == data.regions.tables["departures"].counts.sum() > 0
