import pytest

from bayespop.report.numbers import Estimate, chance


@pytest.mark.parametrize(
    ("lower", "upper", "unit", "expected"),
    [
        (5_604_321, 8_416_000, "people", "between 5.60 million and 8.42 million"),
        (5_612_300, 5_637_700, "people", "between 5.612 million and 5.638 million"),
        (870_432, 1_823_000, "people", "between 870,000 and 1.82 million"),
        (1.204e9, 1.9e9, "people", "between 1.20 billion and 1.90 billion"),
        (-2_040, 69_480, "people", "between −2,000 and 69,500"),
        (3.2, 17.6, "people", "between 3 and 18"),
        (0, 0, "people", "about 0"),
        (0.2468, 0.335, "share", "between 24.7% and 33.5%"),
        (87.44, 91.5, "years", "between 87.4 and 91.5"),
    ],
)
def test_an_interval_keeps_the_digits_that_tell_its_ends_apart(lower, upper, unit, expected):
    assert Estimate((lower + upper) / 2, lower, upper, unit).between.replace("\xa0", " ") == expected


def test_no_chance_is_called_certain():
    assert [chance(share) for share in (0, 0.624, 1)] == ["less than 1%", "62%", "more than 99%"]
