import pandas as pd
import pytest

import bayespop as bp
from bayespop.results import redrawn


@pytest.mark.filterwarnings("error:The draws were projected again")
def test_the_regions_come_back_but_only_when_they_are_asked_about(regional, tmp_path, monkeypatch):
    regional.save(tmp_path / "forecast.nc", keep="fit")
    loaded, first = bp.load(tmp_path), regional.fit.data.regions.codes[0]
    with monkeypatch.context() as patched:
        patched.delattr(redrawn, "stored_regions")
        pd.testing.assert_frame_equal(loaded.summary(by="region"), regional.summary(by="region"), check_dtype=False)
        assert loaded.quantity("median_age").equals(regional.quantity("median_age"))
    for choice in ({"by": "region"}, {"region": first, "ages": "7-9"}):
        assert loaded.quantity("population", **choice).equals(regional.quantity("population", **choice))
    assert loaded.tree.equals(regional.tree)


def test_the_workbook_of_such_a_file_has_the_regions(regional_fit, tmp_path):
    (forecast := regional_fit.forecast(1, 20, seed=1, workers=1)).save(tmp_path / "forecast.nc", keep="fit")
    bp.load(tmp_path).export(tmp_path / "tables.xlsx")
    sheet = pd.read_excel(tmp_path / "tables.xlsx", "Regions", engine="calamine")
    assert sheet["median"].tolist() == forecast.summary(by="region")["median"].tolist()
