import json
from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.files import shipped
from bayespop.report.maps import read_outlines

MAP = shipped("data") / "simulated-regions" / "map.geojson"
MARKUP = "</script><b id='stray'>Fells</b>"


def test_the_report_shows_sorts_and_maps_regions_offline(browser, regional, tmp_path):
    data = regional.fit.data
    named = replace(data, regions=replace(data.regions, names=data.regions.names | {"N2": MARKUP}))
    replace(regional, fit=replace(regional.fit, data=named)).report(path := tmp_path / "report.html", map=MAP)
    people, logged, requested = regional.quantity("population", by="region"), [], []
    growth = (people[:, -1] / people[:, 0]).median("draw").to_series()
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("pageerror", logged.append)
        page.on("console", logged.append)
        page.on("request", lambda request: requested.append(request.url))
        page.goto(path.as_uri())
        page.click("#region-table th:has-text('Growth') button")
        codes = page.eval_on_selector_all("#region-table tbody tr:not(.parent)", "r => r.map(x => x.dataset.code)")
        assert codes == list(growth.sort_values().index)

        page.fill("#region-search", "north")
        assert page.locator("#region-table tbody tr:visible").count() == 5
        page.click("#region-table tr[data-code='N'] button")
        low, high = np.quantile(regional.quantity("population", region="North")[:, -1], [0.1, 0.9]).round()
        assert f"{low:,.0f} to {high:,.0f}" in page.inner_text("#region-answer")

        shape = page.locator(f".map use[data-region='{data.regions.codes.index('N2')}']").first
        assert shape.get_attribute("fill") == "#fddbc7" and 0.9 < growth.N2 < 0.95  # the class from -10 to -5%
        shape.click()
        assert page.inner_text("#region-name") == MARKUP and not page.locator("#stray").count()
    assert not logged and requested == [path.as_uri()]


def test_outlines_are_matched_by_whichever_property_names_the_regions(regional_data, tmp_path):
    features = json.loads(MAP.read_text(encoding="utf-8"))["features"]
    for feature in features:
        feature["properties"] = {
            "kind": "N1",
            "NAME": regional_data.regions.name(feature["properties"]["region"]).upper(),
        }
    (path := tmp_path / "named.geojson").write_text(json.dumps({"features": features}), encoding="utf-16")
    assert read_outlines(path, regional_data.regions) == read_outlines(MAP, regional_data.regions)


@pytest.mark.parametrize(
    ("text", "message"),
    [("[1, 2", "not a GeoJSON"), ('{"type": "Topology"}', "not a GeoJSON"), ('{"features": []}', "No polygon")],
)
def test_a_bad_map_is_refused(regional_data, tmp_path, text, message):
    (path := tmp_path / "map.geojson").write_text(text, encoding="utf-8")
    with pytest.raises(bp.InputError, match=message):
        read_outlines(path, regional_data.regions)
