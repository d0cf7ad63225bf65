import pytest

from bayespop.inputs.labels import parse_age, parse_ages, parse_sex, parse_year, split_heading

AGES = {
    "0": [
        "0",
        "Under 1 year",
        "In 1st year",
        "On 1st year",
        "Á 1. ári",
        "Y_LT1",
        "Less than 1 year",
        "0 år",
        "<1",
    ],
    "7": ["7", "7.0", " 7 Years ", "Y7", "7 ára", "Age 7", "007", "7-Jährige", "7-year-olds", "7 ans", "7歳"],
    "15-19": [
        "15-19",
        "15 – 19",
        "Y15-19",
        "From 15 to 19 years",
        "15-19 år",
        "15_19",
        "Y15T19",
        "15- bis unter 20-Jährige",
        "15歳以上20歳未満",
    ],
    "0-14": [
        "-14 years",
        "14-",
        "Under 15",
        "14 and under",
        "Y_LT15",
        "Yngri en 15 ára",
        "fino a 14 anni",
        "15세 미만",
    ],
    "100+": ["100+", "100 -", "Y_GE100", "100 ára og eldri", "100 år eller eldre", "100 years and over", "ab 100"],
    "total": ["Total", "Alls", "I alt", "totalt, samtliga åldrar", "All ages", "Yhteensä"],
    "unknown": ["UNK", "data not available", "uppgift saknas", "Age not stated"],
    "None": ["9-May", "19-15", "1987", "", "adults", "A1", "3 months"],
}


@pytest.mark.parametrize("meaning", AGES)
def test_ages(meaning):
    assert {label: str(parse_age(label)) for label in AGES[meaning]} == dict.fromkeys(AGES[meaning], meaning)


def test_open_ends_are_read_beside_the_other_ages():
    assert str(parse_ages(["12-", "13", "14"])["12-"]) == "0-12"
    assert str(parse_ages(["10", "11", "12-"])["12-"]) == "12+"
    assert str(parse_ages(["0-84", "Over 84"])["Over 84"]) == str(parse_ages(["0-84", "Over 85"])["Over 85"]) == "85+"


def test_groups_that_share_an_end_leave_the_upper_one_out():
    assert list(map(str, parse_ages(["0-5", "5-10", "10-15", "15+"]).values())) == ["0-4", "5-9", "10-14", "15+"]
    assert list(map(str, parse_ages(["0-4", "5-9", "0-9", "9", "10+"]).values())) == ["0-4", "5-9", "0-9", "9", "10+"]


def test_sexes_in_the_nordic_languages():
    assert set(map(parse_sex, ["MÄN", "Karlar", "Menn", "Mænd", "Miehet", "Boys", "M", "1 men"])) == {"male"}
    assert set(map(parse_sex, ["kvinnor", "Konur", "Kvinner", "Kvinder", "Naiset", "F"])) == {"female"}
    assert set(map(parse_sex, ["Begge kjønn", "T", "Both sexes"])) == {"total"}
    assert parse_sex("Kynsegin/annað") == "other"
    assert parse_sex("1") is None


def test_years():
    assert {parse_year(label) for label in ["2020", "2020.0", "2020*", "2020 (p)", "2,020"]} == {(2020, "")}
    assert parse_year("31.12.2020") == parse_year("2020-12-31") == (2020, "31-december")
    assert {parse_year(label) for label in ["2020年", "令和2年", "2020 Year", "2020JJ00", "2020 1"]} == {(2020, "")}
    assert {parse_year(label) for label in ["Jun-2020", "2020.5", "1 de julio de 2020"]} == {(2020, "mid-year")}
    assert [parse_year(label) for label in ["2020M01", "1950-1954", "2020-03-15"]] == [None] * 3


def test_headings_are_split_into_their_parts():
    assert split_heading("1998 Males") == {"year": "1998", "sex": "males", "rest": ""}
    assert split_heading("PopFemale") == {"sex": "female", "rest": "pop"}
