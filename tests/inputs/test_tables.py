"""Each trap, in a small table of made-up counts."""

import gzip
import json

import pytest

from bayespop import InputError
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options

CLEAN = "year,age,female,male\n2000,0,10,30\n2000,1-64,60,50\n2000,65+,30,20\n"
EUROSTAT_AGES = {"0": "Y_LT1", "1-64": "Y1-64", "65+": "Y_OPEN"}
EXPECTED = {
    (2000, sex, age): value
    for sex, values in (("female", [10, 60, 30]), ("male", [30, 50, 20]))
    for age, value in zip(["0", "1-64", "65+"], values, strict=True)
}


def by(column, *shares):
    """CLEAN, once for each label, with its counts times that label's share."""
    rows = [row.split(",") for row in CLEAN.splitlines()[1:]]
    return f"{column},year,age,female,male\n" + "".join(
        f"{label},{year},{age},{int(f) * share:g},{int(m) * share:g}\n"
        for label, share in shares
        for year, age, f, m in rows
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + "2000,Total,100,100\n2000,0-64,70,80\n2000,1+,90,70\n",
        CLEAN + "Total,,100,100\n\nSource: made up, 2024\n",
        "Population, by age, sex, and year\n" + CLEAN,
        CLEAN.replace("male\n", "male\n,,-,-\n"),
        "2000,age,sex\n" + "".join(f"{n},{age},{sex}\n" for (_, sex, age), n in EXPECTED.items()),
        CLEAN.replace("year,age", "år,ålder").encode().replace(b",male", ",män".encode("cp1252")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        ",2000,\n,Konur,Karlar\nÁ 1. ári,10,30\n1-64 ára,60,50\n65 ára og eldri,30,20\n".replace(
            ",2000,", "Ár,2000,"
        ).replace("\n,K", "\nAldur,K"),
        "Age,2000\nFemales\n0,10\n1-64,60\nOver 64,30\nMales\n0,30\n1-64,50\nOver 64,20\n",
        "sex,year,0,1-64,65+,Total\nF,2000,10,60,30,100\nM,2000,30,50,20,100\nT,2000,40,110,50,200\n",
        "sex,age,geo\\TIME_PERIOD\t1999 \t2000 \n"
        + "".join(f"{s[0].upper()},{EUROSTAT_AGES[a]},IS\t: \t{n} p\n" for (_, s, a), n in EXPECTED.items()),
        by("region", ("North", 0.3), ("South", 0.7)),
        by("region", ("North", 0.3), ("Whole country", 1)),
        by("region", ("North", 0.3), ("Ruritania", 1), ("South", 0.7)),
        by("region", ("01 North", 0.4), ("0101 Northby", 0.1), ("02 South", 0.6)),
        by("marital status", ("single", 0.5), ("married", 0.5)),
        by("cause", ("Accidental death", 0.1), ("All causes", 1)),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("female,male", "kvinnor,män").encode("utf-16-be"),
    ],
)
def test_everybody_is_counted_once(read, content):
    assert read(content)[0] == pytest.approx(EXPECTED)


def test_json_stat_is_laid_out_by_its_own_order_and_absent_is_missing(read):
    def axis(labels):
        return {
            "category": {
                "index": {f"c{n}": n for n in reversed(range(len(labels)))},
                "label": {f"c{n}": label for n, label in enumerate(labels)},
            }
        }

    dimensions = {
        "time": axis(["2000"]),
        "sex": axis(["Males", "Females"]),
        "age": axis(["0", "1-64", "65+"]),
    }
    dataset = {
        "id": ["age", "sex", "time"],
        "dimension": dimensions,
        "value": dict(enumerate([30, 10, 50, 60, 20, 30])),
    }
    assert read(json.dumps(dataset))[0] == EXPECTED
    del dataset["value"][2]
    with pytest.raises(InputError, match="no number for males aged 1-64 in 2000"):
        read(json.dumps(dataset))


def test_pc_axis(read):
    text = (
        'CHARSET="ANSI";\nCODEPAGE="iso-8859-1";\nTITLE="Folkmängd; DATA=påhittad";\n'
        'STUB="kön","ålder";\nHEADING="år";\n'
        'VALUES("kön")="kvinnor","män";\nVALUES[en]("sex")="x","y";\n'
        'VALUES("ålder")="0 år","1-64"\n" år",\n"65+ år";\n'
        'VALUES("år")="1999";\nREFPERIOD="31 december";\nDATA=\n10 60 30\n30 50 20;'
    )
    assert read(text.encode("latin-1"))[0] == read(text)[0] == EXPECTED
    with pytest.raises(InputError, match="describes 6 cells but holds 5"):
        read(text.replace(" 20;", ""))


@pytest.mark.parametrize("mark", ["..", ":", ".", "", "NA"])
def test_missing_is_not_zero(read, mark):
    with pytest.raises(InputError, match="no number for females aged 1-64 in 2000"):
        read(CLEAN.replace("60", mark))


def test_a_missing_region_is_not_zero(read):
    with pytest.raises(InputError, match="no number for females aged 1-64"):
        read(by("region", ("North", 0.3), ("South", 0.7)).replace(",18,", ",..,"))


def test_a_total_can_prove_a_missing_cell_to_be_zero(read):
    assert read(CLEAN.replace("60", "..") + "2000,Total,40,100\n")[0][2000, "female", "1-64"] == 0


def test_a_total_that_differs_is_reported(read):
    assert "add up to 100 in 2000, but the stated total is 120" in read(CLEAN + "2000,Total,120,100\n")[1]


def test_unknown_ages_are_spread_in_proportion(read):
    cells, said = read(CLEAN + "2000,Unknown,10,0\n")
    assert cells == pytest.approx({key: n * (1.1 if key[1] == "female" else 1) for key, n in EXPECTED.items()})
    assert "Spread 10 of unknown age" in said


def test_a_small_third_sex_is_spread_and_a_large_one_refused(read):
    text = "year,age,female,male,Non-binary\n2000,0,10,30,{}\n2000,1-64,60,50,..\n2000,65+,30,20,0\n"
    cells, said = read(text.format(4))
    assert cells == EXPECTED | {(2000, "female", "0"): 11, (2000, "male", "0"): 33}
    assert "Spread 4 of other or unknown sex" in said
    with pytest.raises(InputError, match="too many to spread"):
        read(text.format(40))


def test_sexes_with_different_open_groups_get_the_same_ones(read):
    cells, _ = read("year,age,female,male\n2000,0-64,70,80\n2000,65+,..,20\n2000,65-84,25,..\n2000,85+,5,..\n")
    assert cells == {
        (2000, "female", "0-64"): 70,
        (2000, "female", "65+"): 30,
        (2000, "male", "0-64"): 80,
        (2000, "male", "65+"): 20,
    }


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (by("geo", ("IS", 1), ("NO", 2)), '--select "geo=IS"', {"select": {"country": "is"}}),
        (by("region", ("Iceland", 1), ("Norway", 2)), "several countries", {"select": {"region": "Iceland"}}),
        (by("variant", ("low", 1), ("high", 2)), '--select "variant=low"', {"select": {"variant": "low"}}),
        (by("tribe", ("a", 0.3), ("b", 0.7)), '--sum-over "tribe"', {"sum_over": "tribe"}),
        (
            "year,sex,age,n\n" + "".join(f"2000,{1 + (s == 'female')},{a},{n}\n" for (_, s, a), n in EXPECTED.items()),
            "--label 1=male",
            {"labels": {1: "male", 2: "female"}},
        ),
        (
            "Év;Kor;nő;férfi\n2000;1 év alatt;10;30\n2000;1-64 éves;60;50\n2000;65+;30;20\n",
            "--label",
            {
                "labels": {
                    "nő": "female",
                    "férfi": "male",
                    "1 év alatt": "0",
                    "Év": "year",
                    "Kor": "age",
                    "éves": "years",
                }
            },
        ),
        (CLEAN.replace(",0,", ",0 år,").encode("cp850"), "--encoding", {"encoding": "cp850"}),
    ],
)
def test_an_ambiguity_stops_and_names_its_option(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options)[0] == pytest.approx(EXPECTED)


def test_separators_are_inferred_only_where_the_numbers_prove_them(read):
    text = "year;age;female;male\n2000;0-64;{};2.000\n2000;65+;3.000;4.000\n"
    for first, options, expected in [
        ("987", {}, 2000),
        ("1.5", {}, 2),
        ("1.000,5", {}, 2000),
        ("1.000", {"decimal": ","}, 2000),
    ]:
        assert read(text.format(first), **options)[0][2000, "male", "0-64"] == expected
    with pytest.raises(InputError, match=r"1\.000 could be 1000 or(.|\n)*--decimal ','"):
        read(text.format("1.000"))


def test_a_separator_that_splits_a_number_is_caught(read):
    with pytest.raises(InputError, match="line 3: there are more numbers than headings"):
        read(CLEAN.replace("60,50", "60,1,050"))


def test_options_that_would_do_nothing_are_refused(read):
    with pytest.raises(InputError, match="Did you mean 'region'"):
        read(by("region", ("North", 1)), select={"regoin": "North"})
    with pytest.raises(InputError, match="Did you mean 'North'"):
        read(by("region", ("North", 1)), select={"region": "Nort"})
    with pytest.raises(InputError, match="describes the deaths table, but none is given"):
        read(CLEAN, thousands="deaths")


def test_thousands(read):
    expected = {key: 1000 * n for key, n in EXPECTED.items()}
    assert read(CLEAN, thousands="population")[0] == read("Population (thousands)\n" + CLEAN)[0] == expected


def test_the_date_of_the_count(read):
    assert "Assumed a count on 1 January" in read(CLEAN)[1]
    year_end = CLEAN.replace("2000", "1999")
    assert read(year_end, counted_on="31 December")[0] == read(CLEAN.replace("2000", "1999-12-31"))[0] == EXPECTED
    means = "Mean population\n" + year_end + "2000,0,20,30\n2000,1-64,60,50\n2000,65+,30,20\n"
    with pytest.raises(InputError, match="--counted-on mid-year"):
        read(means)
    assert read(means, counted_on="mid-year")[0] == EXPECTED | {(2000, "female", "0"): 15}


def test_age_at_the_years_end_moves_half_of_each_age_down(read):
    cells, _ = read("year,age,births\n2000,20,0\n2000,21,8\n2000,22,4\n", "births", age_at_year_end="births")
    assert list(cells.values()) == [4, 6, 2]


def test_completed_ages_are_preferred_year_by_year(read):
    text = "agedef,age,2000,2001\nCOMPLET,Y20,1,:\nCOMPLET,Y21,7,:\nREACH,Y20,0,0\nREACH,Y21,8,8\n"
    assert list(read(text, "births")[0].values()) == [1, 7, 4, 4]


def test_rates_with_exposures_serve_for_counts(read):
    rates = "year,age,female,male\n2000,0,.,100\n2000,1-64,50,20\n2000,65+,200,300\n"
    exposures = {"exposures": CLEAN.replace("0,10,", "0,0,")}
    deaths, _ = read(rates, "death_rates", "deaths", exposures, rates_per=1000)
    assert list(deaths.values()) == pytest.approx([0, 3, 6, 3, 1, 6])
    women = {"exposures": "year,age,female,male\n2000,0-14,5,5\n2000,15-29,100,1\n2000,30-49,200,1\n2000,50+,5,5\n"}
    births, _ = read("year,age,asfr\n2000,15-29,0.1\n2000,30-49,0.02\n", "births", also=women)
    assert list(births.values()) == pytest.approx([10, 4])


def test_a_change_of_territory_is_marked_as_a_break(tmp_path):
    (path := tmp_path / "Population.txt").write_text(
        "Ruritania, Population size\n\nYear Age Female Male\n"
        + "".join(
            f"{year} {age} {n} {n}\n" for year, n in [("1999", 5), ("2000-", 6), ("2000+", 9)] for age in ("0", "1+")
        )
    )
    tables = read_tables({"population": path}, Options())
    assert tables["population"].frame.groupby("year").value.sum().to_dict() == {1999: 20, 2000: 36}
    assert tables["breaks"].frame.values.tolist() == [[1999, "Change of territory: +12 people on 1 January 2000"]]
