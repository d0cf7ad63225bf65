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


@pytest.mark.parametrize(
    ("value", "lower", "upper", "unit", "expected"),
    [
        (4_623, 700_000, 1_400_000, "people", "4,620"),
        (4_623, 4_623, 1_400_000, "people", "4,600"),
        (-312, -2e6, 2e6, "people", "−310"),
        (1_440_000, 1.1e8, 3e8, "people", "1.44 million"),
        (0.00042, 0.1, 0.2, "share", "0.042%"),
        (0.0041, 0.3, 0.5, "ratio", "0.0041"),
        (0, 700_000, 1_400_000, "people", "0"),
    ],
)
def test_a_small_value_beside_a_large_interval_is_not_rounded_away(value, lower, upper, unit, expected):
    assert Estimate((lower + upper) / 2, lower, upper, unit).words(value).replace("\xa0", " ") == expected
