import numpy as np
import pandas as pd
import pytest

import bayespop as bp


def test_the_forecasts_own_quantiles_hold_as_often_as_they_say(forecast):
    low, high = np.quantile(forecast.quantity("population"), [0.1, 0.7], axis=0)
    official = pd.DataFrame({"Year": np.arange(2013, 2054), "Low": low, "High": high})
    table = bp.range_probability(forecast, official).loc[2014:]
    assert np.allclose(table[["below", "inside", "above"]], [0.1, 0.6, 0.3], atol=0.005)
    assert table.throughout.is_monotonic_decreasing
    assert 0 < table.throughout[2053] < 0.4


def test_a_file_with_crossed_variants_and_years_beyond(forecast, tmp_path):
    (tmp_path / "r.csv").write_text("year;low;medium;high\n2030;1,5;1,7;2,0\n2031;2,0;1,7;1,5\n2100;1;2;3\n")
    table = bp.range_probability(forecast, tmp_path / "r.csv", "tfr")
    tfr = forecast.quantity("tfr").sel(year=[2030, 2031])
    assert table.inside.values == pytest.approx(((tfr >= 1.5) & (tfr <= 2)).mean("draw").values)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"year": [2030], "lo": [1], "high": [2]}, "a low and a high"),
        ({"year": [2130], "low": [1], "high": [2]}, "covers 2130"),
        ({"year": [2030], "low": [5500], "high": [6500]}, "not thousands"),
        ({"year": [2030], "low": [None], "high": [2]}, "two numbers"),
        ({"year": [2030, 2030], "low": [1, 1], "high": [2, 2]}, "more than one row"),
    ],
)
def test_refuses(forecast, rows, message):
    with pytest.raises(bp.InputError, match=message):
        bp.range_probability(forecast, pd.DataFrame(rows))
