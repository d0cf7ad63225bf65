import pandas as pd

import bayespop as bp


def years(report, kind):
    return [finding.year for finding in report.findings if finding.kind == kind]


def test_the_example_has_no_findings(run, tmp_path):
    status, said = run("check", "--out", tmp_path / "balance.csv")
    assert (status, "Nothing unusual" in said) == (0, True)
    last = pd.read_csv(tmp_path / "balance.csv").iloc[-1]
    assert round(last.population + last.births - last.deaths + last.implied) == 5_602_628


def test_an_example_is_checked_by_its_name(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, said = run("check", "denmark")
    assert status == 0 and "shipped example" in said and "1974-2012" in said


def test_a_change_of_coverage_is_found_until_it_is_marked(denmark, edit):
    edit(denmark / "population.csv", lambda f: f.assign(population=f.population * (1 + 0.01 * (f.year > 1990))))
    assert years(bp.check_data(denmark), "break") == years(bp.check_data(bp.read_data(denmark)), "break") == [1990]
    marked = bp.check_data(denmark, breaks=[1990])
    assert marked.findings == []
    assert marked.balance.implied.isna().tolist() == [year == 1990 for year in range(1974, 2013)]


def test_a_wave_of_young_migrants_is_not_a_break(denmark, edit):
    def arrive(frame):
        born = frame.year - frame.age.str.rstrip("+").astype(int)
        return frame.assign(population=frame.population + 2000 * ((frame.year > 2000) & born.between(1965, 1985)))

    edit(denmark / "population.csv", arrive)
    report = bp.check_data(denmark)
    assert (years(report, "break"), years(report, "migration")) == ([], [2000])


def test_recorded_flows_are_held_against_the_balance(denmark):
    implied = bp.check_data(denmark).balance.implied
    flows = pd.DataFrame({"immigration": implied + 50_000 + implied.index % 3 * 100, "emigration": 50_000})
    flows.loc[1999, "emigration"] += 30_000
    assert years(bp.check_data(denmark, migration=flows), "break") == [1999]


def test_a_population_counted_on_31_december_is_suspected(denmark, edit):
    bp.read_data(denmark).births.to_dataframe().to_csv(denmark / "births.csv")
    edit(denmark / "population.csv", lambda f: f.assign(year=f.year - 1))
    assert "--counted-on 31-december" in str(bp.check_data(denmark))


def test_an_incomplete_folder_is_still_reported_on(run, denmark, edit):
    (denmark / "population.csv").unlink()
    edit(denmark / "deaths.csv", lambda f: f.assign(deaths=f.deaths / (1 + (f.year == 2012))))
    status, said = run("check", denmark)
    assert status == 2
    assert all(part in said for part in ["1974-2012, ages 0 to 99+", "no table of population", "2012: deaths go from"])


def test_icelands_false_loss_and_okinawa(shared):
    folder = shared / "data"
    revised = bp.check_data(folder / "iceland", population=folder / "iceland-extra/population_revised.csv")
    assert years(revised, "break") == [2010]
    assert bp.check_data(folder / "iceland").findings == []
    japan = bp.check_data(folder / "japan")
    assert years(japan, "break") == [1972]
    assert "1 January 1973" in str(japan)
