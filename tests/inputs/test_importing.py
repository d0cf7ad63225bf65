import os

import pandas as pd
import pytest
import xarray as xr

import bayespop as bp


def test_tables_imported_one_by_one_make_the_same_data(run, denmark, tmp_path):
    out = tmp_path / "new" / "folder"
    for name in ("fertility_rates", "deaths", "population", "births_by_sex"):
        status, said = run("import", f"--{name.replace('_', '-')}", denmark / f"{name}.csv", "--out", out)
        assert status == 0
        assert f"{name}.csv, from {name}.csv" in said
        assert "Layout: comma-separated text, long" in said
    imported, original = bp.read_data(out), bp.read_data(denmark)
    for name in ("population", "deaths", "births", "births_by_sex"):
        xr.testing.assert_identical(getattr(imported, name), getattr(original, name))


def test_an_import_replaces_only_what_it_is_given(run, denmark, tmp_path, contents):
    (tmp_path / "born.csv").write_text("year,age,births\n2000,15-29,30000\n2000,30-49,35000\n")
    before = contents(denmark)
    for year in (1990, 1995):
        assert run("import", "--births", tmp_path / "born.csv", "--break", year, "--out", denmark)[0] == 0
    changed = {path.name for path, _ in before.items() ^ contents(denmark).items()}
    assert changed == {"births.csv", "fertility_rates.csv", "breaks.csv", "SOURCES.md"}
    assert not (denmark / "fertility_rates.csv").exists()
    assert pd.read_csv(denmark / "breaks.csv").year.tolist() == [1990, 1995]
    sources = (denmark / "SOURCES.md").read_text()
    assert (sources.count("## births.csv"), sources.count("## Terms")) == (1, 1)


def test_flows_may_come_in_two_files(run, tmp_path):
    for flow, n in (("Immigration", 9), ("Emigration", 4)):
        (tmp_path / flow).write_text(
            f"{flow} by citizenship\n\ncitizenship,2000\nTotal,{n}\n=Foreign,{n - 1}\nDanish,1\n"
        )
    run(
        "import",
        "--migration",
        tmp_path / "Immigration",
        "--migration",
        tmp_path / "Emigration",
        "--out",
        tmp_path / "out",
    )
    expected = "year,citizenship,immigration,emigration\n2000,'=foreign,8,3\n2000,danish,1,1\n"
    assert (tmp_path / "out" / "migration.csv").read_text() == expected


def test_a_workbook_may_have_a_sheet_for_each_sex(run, tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Made up"]}).to_excel(book, sheet_name="Notes", index=False)
        for sex, n in (("Women", 1.125), ("Men", 2)):
            pd.DataFrame({"Age": ["0", "1+"], 2000: n}).to_excel(book, sheet_name=sex, index=False)
    run("import", "--deaths", tmp_path / "a.xlsx", "--out", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "deaths.csv").groupby("sex").deaths.sum().to_dict() == {
        "female": 2.25,
        "male": 4,
    }


def test_bad_input_writes_nothing(run, denmark, tmp_path, contents):
    (tmp_path / "bad.csv").write_text(
        "year,sex,age,deaths\n2000,F,0,9999999\n2000,F,1+,1\n2000,M,0+,1\n".replace("M,0+,1", "M,0,1\n2000,M,1+,1")
    )
    before = contents(tmp_path)
    for arguments, message in [
        (
            ["--deaths", tmp_path / "bad.csv", "--out", denmark],
            "9,999,999 deaths among females aged 0 in 2000",
        ),
        (
            ["--population", denmark / "population.csv", "--deaths", "absent.csv", "--out", tmp_path / "new"],
            "does not exist",
        ),
        (["--deaths", denmark / "deaths.csv", "--out", denmark], "would overwrite"),
        (["--deaths", denmark / "deaths.csv", "--out", tmp_path / "bad.csv"], "is a file"),
        (
            ["--deaths", denmark / "deaths.csv", "--select", "IS", "--out", tmp_path / "new"],
            "--select geo=IS",
        ),
        (["--out", tmp_path / "new"], "No table is given"),
    ]:
        status, said = run("import", *arguments)
        assert (status, message in said) == (2, True), said
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing", [1, 3])
def test_a_failure_while_moving_files_in_is_undone(run, denmark, tmp_path, contents, monkeypatch, failing):
    (tmp_path / "born.csv").write_text("year,age,births\n2000,15-29,30000\n2000,30-49,35000\n")
    before, replace, moves = contents(tmp_path), os.replace, []

    def locked(origin, target):
        if denmark in (origin.parent, target.parent):
            moves.append(target)
            if len(moves) == failing + 1:
                raise PermissionError(13, "The file is open")
        replace(origin, target)

    monkeypatch.setattr(os, "replace", locked)
    status, said = run("import", "--births", tmp_path / "born.csv", "--out", denmark)
    assert (status, "Nothing in it was changed" in said) == (2, True)
    assert contents(tmp_path) == before
