"""The traps of offices' files, each in a small table of made-up counts."""

import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

import bayespop as bp
from bayespop import InputError
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options
from bayespop.inputs.regions.hierarchy import read_hierarchy

AGES, FEMALE, MALE = ["0", "1-64", "65+"], [10, 60, 30], [30, 50, 20]
CLEAN = "year,age,female,male\n2000,0,10,30\n2000,1-64,60,50\n2000,65+,30,20\n"
EARLIER = CLEAN.replace("2000", "1999")
CELLS = [(sex, age, n) for sex, ns in (("female", FEMALE), ("male", MALE)) for age, n in zip(AGES, ns, strict=True)]
EXPECTED = {(2000, sex, age): n for sex, age, n in CELLS}
WOMEN, MEN = "0,10\n1-64,60\n65+,30\n", "0,30\n1-64,50\n65+,20\n"


def long(heading, *rows):
    """One row for each cell and each of `rows`, which are templates."""
    return f"{heading}\n" + "".join(f"{row.format(sex=s, age=a, n=n)}\n" for row in rows for s, a, n in CELLS)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(tmp_path / "book.xlsx")
    return (tmp_path / "book.xlsx").read_bytes()


LAYOUTS = {
    "upper ends left out": CLEAN.replace(",0,", ",0-1,").replace("1-64", "1-65"),
    "one heading blank": long("year,sex,age,", "2000,{sex},{age},{n}"),
    "stacked, with captions": f"Population\nFemales\nAge,2000\n{WOMEN}\nMales\nAge,2000\n{MEN}",
    "stacked, a page break": "Females\nAge,2000\n0,10\n1-64,60\nTable 1 (continued)\nAge,2000\n65+,30\n"
    f"Males\nAge,2000\n{MEN}",
    "stacked, both sexes first": f",Both sexes\nAge,2000\n0,40\n1-64,110\n65+,50\n,Male\nAge,2000\n{MEN},Female\n"
    f"Age,2000\n{WOMEN}",
    "stacked, by kind": "Deaths\nAge,year,female,male\n0,2000,1,1\n1+,2000,2,2\n\nPopulation\n" + CLEAN,
    "stacked, another table under it": CLEAN + "\nyear,births,deaths,marriages\n2000,5,6,7\n",
    "captions among the numbers": f"Age,2000\n,Females\n{WOMEN},Males\n{MEN}",
    "captions that hold totals": f"Age,2000\nTotal,200\n0,40\n1-64,110\n65+,50\nFemales,100\n{WOMEN}Males,100\n{MEN}",
    "numbers above percentages": "year,age,female,male\n,,Number,\n"
    + CLEAN.partition("\n")[2]
    + ",,Per cent,\n2000,0,10,30\n2000,1-64,60,50\n2000,65+,30,20\n",
    "medians and footnotes": "Population in 2000\nAge,Females,Males\n0,10,30\n1-64,60,50\n65+,30,20\n"
    'Median age,41.5,39.5\n\nFootnotes:\n1,"Ages are in completed years."\n',
    "other divisions": "Group,2000 Females,2000 Males\nAll,100,100\nBy age\n0,10,30\n1-64,60,50\n65+,30,20\n"
    "By region\nNorth,45,40\nSouth,55,60\n",
    "wrapped headings": "Year,Sex,All,Under,1 to,65 and\n,,ages,1,64,over\n2000,F,100,10,60,30\n2000,M,100,30,50,20\n",
    "metadata under the headings": "\n".join(
        ",".join(row)
        for row in [
            ["", *(f"Residents ; {sex} ; {age} ;" for sex, age, _ in CELLS)],
            ["Unit", *["Persons"] * 6],
            ["Frequency", *["Annual"] * 6],
            ["Collection month", *["1"] * 6],
            ["Series ID", *(f"A{n}X" for n in range(100, 106))],
            ["2000-01-01", *(str(n) for *_, n in CELLS)],
        ]
    ),
    "codes beside labels": long("SEX,Sex,AGE,Age,TIME,Time,Value", "S_{sex}_,{sex},D{age}L,People {age},2000,2000,{n}"),
    "R's row names": '"year" "age" "female" "male"\n"1" 2000 "0" 10 30\n"2" 2000 "1-64" 60 50\n"3" 2000 "65+" 30 20\n',
    "a unit beside the sex": long("Item,age,2000 Year", "{sex}[Person],{age},{n}"),
    "31 December in a note": EARLIER + "\nNote: The population is counted on 31 December.\n",
    "31 December in the title": "Bevölkerung am 31.12.\n" + EARLIER,
    "31 December in a column": long("year,Stichtag,sex,age,n", "1999,31.12.1999,{sex},{age},{n}"),
    "31 December in a heading": long("year,sex,age,Population at end of year", "1999,{sex},{age},{n}"),
    "a date that is only the file's": "Last updated 31 December 2023\n" + CLEAN + "Published 1 July 2024\n",
    "31 December in a column of months": long("year,month,sex,age,n", "1999,12,{sex},{age},{n}"),
    "31 December beside the year": long("sex,age,1999M12", "{sex},{age},{n}"),
    "31 December as a month's number": long("sex,age,1999-12", "{sex},{age},{n}"),
    "31 December as the end of a year": long("sex,age,Ende 1999", "{sex},{age},{n}"),
    "31 December as the end of a month": "매년 12월말 기준\n" + EARLIER,
    "31 December in a program's name": long("year,sex,age,pop_dec31", "1999,{sex},{age},{n}"),
    "months, which do not add up": long(
        "year,month,sex,age,n", "2000,January,{sex},{age},{n}", "2000,May,{sex},{age},9"
    ),
    "a date beside the time of day": "Stand: 31.12.2023 / 10:15:00\n" + CLEAN,
    "thousands that are a separator": CLEAN + "Note: No thousands separator.\n",
    "thousands before their 'per'": "人口千人当たりの率を含む\n" + CLEAN,
    "a thousand that is a code": long("zone code,place,year,sex,age,n", "1000,1000 Lausanne,2000,{sex},{age},{n}"),
    "intervals in brackets": CLEAN.replace(",0,", ",[0-1[,").replace("1-64", '"[1,65)"').replace("65+", '"[65,Inf)"'),
    "sexes with their heading": long("year,sex,age,n", "2000,SEX_{sex},{age},{n}"),
    "projected by a flag": long("year,OBS_STATUS,sex,age,n", "2000,A,{sex},{age},{n}", "2001,F,{sex},{age},9"),
    "projected by a one": long("year,projected,sex,age,n", "2000,0,{sex},{age},{n}", "2001,1,{sex},{age},9"),
    "projected by a scenario": long("year,scenario,sex,age,n", "2000,,{sex},{age},{n}", "2001,Base,{sex},{age},9"),
    "projected by a letter": long("sex,age,2000,2001 (f)", "{sex},{age},{n},9"),
    "stand-ins for withheld years": long("sex,age,2000,2001,2002", "{sex},{age},{n},0 c,99999999"),
    "a dash that the key calls withheld": long("sex,age,2000,2001", "{sex},{age},{n},-") + "- = suppressed\n",
    "quarters": long("date,sex,age,n", "2000-01-01,{sex},{age},{n}", "2000-04-01,{sex},{age},9"),
    "thousands that are no unit": "Rounded to the nearest thousand; rates per 1000\n" + CLEAN,
    "projected rows": long("year,type,sex,age,n", "2000,Estimate,{sex},{age},{n}", "2001,Projection,{sex},{age},9"),
    "projected variants": long(
        "year,variant,sex,age,n",
        "2000,Estimates,{sex},{age},{n}",
        "2001,Medium,{sex},{age},9",
        "2001,Low,{sex},{age},8",
    ),
    "projected columns": long("sex,age,2000,2001 (projected)", "{sex},{age},{n},9"),
    "full-width digits": CLEAN.replace("60", "６０"),
    "years to come": long("sex,age,2000,2099", "{sex},{age},{n},9"),
    "confidential years": long("sex,age,2000,2001,2002,2003", "{sex},{age},{n},: @C,x,[c]"),
    "a zero marked confidential": long(
        "year,sex,age,OBS_VALUE,CONF_STATUS", "2000,{sex},{age},{n},", "2001,{sex},{age},0,C"
    ),
}
LANGUAGES = {
    "Jahr;Alter;weiblich;männlich|unter 1 Jahr|1 bis unter 65 Jahre|65-Jährige und Ältere|Insgesamt": "cp1252",
    "Année;Âge révolu;Femmes;Hommes|Moins d'un an|De 1 à 64 ans|65 ans ou plus|Ensemble": "cp1252",
    "Periodo;Edad;Mujeres;Hombres|Menores de un año|De 1 a 64 años|65 y más años|Todas las edades": "cp1252",
    "Ano;Grupo etário;M;H|Menos de 1 ano|1 - 64 anos|65 e mais anos|Total": "utf-8",
    "Anno;Età;Femmine;Maschi|0 anni|1-64 anni|65 anni e più|Totale": "cp1252",
    "Perioden;Leeftijd;Vrouwen;Mannen|0 jaar|1 tot 65 jaar|65 jaar of ouder|Totaal leeftijd": "utf-8",
    "Rok;Wiek;Kobiety;Mężczyźni|0 lat|1-64 lata|65 lat i więcej|Ogółem": "cp1250",
    "西暦（年）;年齢;人口（女）;人口（男）|０歳|1～64歳|65歳以上|総数": "cp932",
    "年次;年齢階級;女;男|1歳未満|1〜64歳|65歳以上|計": "euc_jp",
    "시점;연령별;여자 (명);남자 (명)|0세|1 - 64세|65세 이상|계": "euc_kr",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    assert read(LAYOUTS[layout])[0] == EXPECTED


@pytest.mark.parametrize("words", LANGUAGES)
def test_languages_in_their_own_code_pages(read, words):
    heading, *ages = words.split("|")
    rows = zip(ages, [*FEMALE, 100], [*MALE, 100], strict=True)
    text = f"{heading}\n" + "".join(f"2000;{age};{female};{male}\n" for age, female, male in rows)
    assert read(text.encode(LANGUAGES[words]))[0] == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "Population (en milliers)\n" + CLEAN,
        CLEAN + "\nNote: Figures in thousands.\n",
        CLEAN.replace("male", "male ('000)"),
        "Einheit: 1 000\n" + CLEAN,
        "1000 inhabitants\n" + CLEAN,
        CLEAN.replace("male\n", "male\n,,'000,'000\n"),
        long("year,sex,age,PopThousands", "2000,{sex},{age},{n}"),
        long("year,sex,age,value,Unit", "2000,{sex},{age},{n},1000"),
        long("year,sex,age,value,UNIT_MULT", "2000,{sex},{age},{n},3"),
        long("unit,year,sex,age,value", "THS,2000,{sex},{age},{n}"),
        f"Females (thousands)\nAge,2000\n{WOMEN}Males (thousands)\nAge,2000\n{MEN}",
    ],
)
def test_thousands_wherever_they_are_stated(read, content):
    assert read(content)[0] == {cell: 1000 * n for cell, n in EXPECTED.items()}
    assert read(content, persons="population")[0] == EXPECTED


@pytest.mark.parametrize(("title", "infants"), [("Mid-year estimates", 20), ("各年10月1日現在人口", 15)])
def test_a_count_on_another_day_is_interpolated(read, title, infants):
    text = f"{title}\n{EARLIER}2000,0,30,30\n2000,1-64,60,50\n2000,65+,30,20\n"
    assert read(text)[0] == EXPECTED | {(2000, "female", "0"): infants}


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (CLEAN + "Note: Rates use the mid-year population.\n", "--counted-on mid-year", {"counted_on": "1-january"}),
        (EARLIER + "Note: On 31 December, by the borders of 1 January.\n", "--counted-on", {"counted_on": "31.12"}),
        ("Based on the census of 31 December 1991\n" + CLEAN, "--counted-on", {"counted_on": "1-january"}),
        ("Residents in December\n" + EARLIER, "--counted-on 31-december", {"counted_on": "31-december"}),
        (long("sex,age,1999Q4", "{sex},{age},{n}"), "quarter Q4", {"counted_on": "31-december"}),
        (CLEAN + "Note: Annual average.\n", "--counted-on mid-year", {"counted_on": "1-january"}),
        (CLEAN.replace("female", ""), '--label "column 3=', {"labels": {"column 3": "female"}}),
        (long("sex,age,2000,,Total", "{sex},{age},{n},1{n},9"), "column 4", {"labels": {"column 4": "total"}}),
        (CLEAN + "2000,999,100,100\n", "'999' in 'age'", {"labels": {999: "total"}}),
        (CLEAN + "2000,99,100,100\n", None, {"labels": {"age:99": "total"}}),
        (
            long("zone code,year,sex,age,n", "0,2000,{sex},{age},{n}", "1,2000,{sex},{age},4"),
            "divides its numbers by 'zone code'",
            {"labels": {0: "total"}},
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, content, message, options):
    if message:
        with pytest.raises(InputError, match=message):
            read(content)
    assert read(content, **options)[0] == EXPECTED


@pytest.mark.parametrize("mark", ["", "x", ": c", "<5", "*"])
def test_a_withheld_part_is_not_summed_as_zero(read, mark):
    text = long("region,year,sex,age,n", "North,2000,{sex},{age},{n}", "South,2000,{sex},{age},7")
    with pytest.raises(InputError, match="no number for males aged 65"):
        read(f"{text[:-2]}{mark}\n")


def test_a_mistyped_region_does_not_make_another_the_total(read):
    text = long("region,year,sex,age,n", "North,2000,{sex},{age},{n}", "South,2000,{sex},{age},{n}")
    assert read(text.replace("North", "Nort", 1))[0] == {cell: 2 * n for cell, n in EXPECTED.items()}


def test_a_top_age_that_is_not_understood_is_not_dropped(read):
    with pytest.raises(InputError, match="'65 ja vanemad' in 'age' is not an age"):
        read("age,2000 F,2000 M\n0,10,30\n1-64,60,50\n\n65 ja vanemad,30,20\n")


def test_tables_that_are_all_in_thousands_are_doubted(denmark, edit, run, tmp_path):
    for kind in ("population", "deaths"):
        edit(denmark / f"{kind}.csv", lambda frame, kind=kind: frame.assign(**{kind: frame[kind] / 1000}))
    with pytest.warns(UserWarning, match="may be in thousands.*--thousands population"):
        bp.read_data(denmark)
    assert bp.read_data(denmark, thousands=["population", "deaths"]).equals(bp.example())
    status, said = run("import", "--population", denmark / "population.csv", "--out", tmp_path / "a b")
    assert status == 2
    assert "(year) | (sex)  | (age)" in said
    assert said.endswith(f'population.csv --thousands population --out "{tmp_path / "a b"}"\n')


def test_years_that_are_not_calendar_years_are_warned_of(read):
    cells, said = read(long("sex,age,2000/01", "{sex},{age},{n}"), "deaths")
    assert cells == EXPECTED and "not calendar years" in said


def test_other_units_than_thousands(read):
    assert read("単位：万人\n" + CLEAN)[0] == {cell: 10_000 * n for cell, n in EXPECTED.items()}


def test_what_a_sheets_name_or_a_sheet_of_metadata_says(read, tmp_path):
    assert read(workbook(tmp_path, On_31_December=EARLIER))[0] == EXPECTED
    described = workbook(tmp_path, Data=EARLIER, About="Field,Value\nUnit,1000\nReference date,31.12.")
    assert read(described)[0] == {cell: 1000 * n for cell, n in EXPECTED.items()}


@pytest.mark.parametrize(("name", "option"), [("thousands", "--thousands"), ("31_december", "--counted-on")])
def test_what_a_files_name_says_is_asked_about(tmp_path, name, option):
    (path := tmp_path / f"population_{name}.csv").write_text(CLEAN)
    with pytest.raises(InputError, match=option):
        read_tables({"population": path}, Options())


def test_covariates_from_several_files(run, tmp_path):
    texts = ["year,gdp\n2000,1\n2001,2\n", "year,jobs\n2001,7\n", "year,gdp\n2001,2\n2003,4\n", "year,gdp\n2001,3\n"]
    options = []
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
        options.append(f"--covariates={tmp_path / f'{number}.csv'}")
    assert run("import", *options[:3], "--out", tmp_path / "out")[0] == 0
    rows = (tmp_path / "out/covariates.csv").read_text().split()
    assert rows == ["year,gdp,jobs", "2000,1.0,", "2001,2.0,7.0", "2002,,", "2003,4.0,"]
    status, said = run("import", *options, "--out", tmp_path / "out")
    assert status == 2 and "3.csv gives gdp in 2001 as 3, but an earlier file as 2" in said


@pytest.mark.parametrize("names", [("popF.txt", "popM.txt"), ("pob_M.csv", "pob_H.csv")])
def test_a_file_for_each_sex(tmp_path, names):
    for name, counts in zip(names, (WOMEN, MEN), strict=True):
        rows = "".join(f"1,Ruritania,{row}\n" for row in counts.splitlines())
        (tmp_path / name).write_text(f"country_code,name,age,2000\n{rows}".replace(",", "\t"))
    frame = read_tables({"population": sorted(tmp_path.iterdir())}, Options())["population"].frame
    assert frame.groupby("sex").value.agg(list).to_dict() == {"female": FEMALE, "male": MALE}


def test_a_sheet_for_each_sex_place_and_table(read, tmp_path):
    sheets = {"Info": "About\nAll populations refer to 31 December.", "N_male_deaths": "age,1999\n0,1\n1+,2"}
    for place, women, men in (("N", WOMEN, MEN), ("S", MEN, WOMEN)):
        sheets |= {f"{place}_female_pop": f"age,1999\n{women}", f"{place}_male_pop": f"age,1999\n{men}"}
    content = workbook(tmp_path, **sheets)
    with pytest.raises(InputError, match='--select "sheet=N"'):
        read(content)
    assert read(content, select={"sheet": "N"})[0] == EXPECTED


def test_a_fault_in_one_of_several_sheets_is_not_passed_over(read, tmp_path):
    content = workbook(tmp_path, North=CLEAN + "2000,Total,100,100", South=CLEAN.replace("60", "6O"))
    with pytest.raises(InputError, match=r"Sheet 'South'.*'6O' is not a number"):
        read(content, sum_over="sheet")


def test_old_excel(read):
    assert read(Path(__file__).with_name("made-up.xls").read_bytes())[0] == EXPECTED


def test_open_document(read, tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{''.join(map(cell, row.split(',')))}</table:table-row>" for row in CLEAN.split())
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        book.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
        )
    assert read((tmp_path / "a.ods").read_bytes())[0] == EXPECTED


def test_styles_that_openpyxl_rejects_do_not_matter(read, tmp_path):
    workbook(tmp_path, A=CLEAN)
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book, zipfile.ZipFile(tmp_path / "odd.xlsx", "w") as odd:
        for name in book.namelist():
            odd.writestr(name, book.read(name).replace(b'patternType="gray125"', b'patternType="odd"'))
    with pytest.raises(ValueError, match="stylesheet"):
        openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert read((tmp_path / "odd.xlsx").read_bytes())[0] == EXPECTED


def test_a_far_cell_does_not_fill_the_memory(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="20,000,000 cells"):
        read((tmp_path / "far.xlsx").read_bytes())


def test_pc_axis_in_a_language_that_is_not_known_beside_one_that_is(read):
    text = (
        'LANGUAGE="et";\nLANGUAGES="et","en";\nSTUB="Sugu","Vanus";\nSTUB[en]="Sex","Age";\n'
        'HEADING="Aasta";\nHEADING[en]="Year";\nVALUES("Sugu")="Naised","Mehed";\nVALUES[en]("Sex")="Females","Males";\n'
        'VALUES("Vanus")="0","1-64","65 ja vanemad";\nVALUES[en]("Age")="0","1-64","65 and older";\n'
        'VALUES("Aasta")="1999","2000";\nVALUES[en]("Year")="1999","2000";\n'
        'NOTE[en]="Last modified: 1 July 2020#Reference day: 31 December";\n'
        'DATA=\n10 "( )" 60 "( )" 30 "X"\n30 "X" 50 "X" 20 "X";'
    )
    assert read(text)[0] == EXPECTED


@pytest.mark.parametrize(("status", "is_zero"), [({"1": "-"}, True), (["", "-", "", ""], True), ({"1": ".."}, False)])
def test_json_stat_says_what_a_null_means(read, status, is_zero):
    labels = {"year": ["2000"], "sex": ["F", "M"], "age": ["0", "1+"]}
    dimensions = {name: {"category": {"index": index}} for name, index in labels.items()}
    text = json.dumps({"id": list(labels), "dimension": dimensions, "value": [1, None, 3, 4], "status": status})
    if is_zero:
        assert list(read(text, "deaths")[0].values()) == [1, 0, 3, 4]
    else:
        with pytest.raises(InputError, match="no number for females aged 1"):
            read(text, "deaths")


def test_census_years_are_imported_with_a_warning(read):
    cells, said = read(long("sex,age,1995,2000", "{sex},{age},9,{n}"))
    assert EXPECTED.items() < cells.items()
    assert "no counts for 1996-1999" in said


def test_a_code_fence_is_no_part_of_the_table(read, tmp_path):
    assert read(f"```csv\n{CLEAN}```\n")[0] == EXPECTED
    (path := tmp_path / "regions.csv").write_text("```\nregion,name\nA,Alpha\n```\n")
    assert read_hierarchy(path) == ({"A": "Alpha"}, {})


def test_remarks_beside_captions_do_not_make_them_rows(read):
    rows = [f",{age} years,9,{n},seen" for _, age, n in CELLS]
    text = "\n".join([",,1999,2000,Remarks", "Women,,,,seen", *rows[:3], "Men,,,,seen", *rows[3:]])
    assert EXPECTED.items() < read(text)[0].items()
