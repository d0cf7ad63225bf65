"""The workbench on a regional result."""

import pytest

import bayespop as bp
from bayespop.explore.priors import element_of, elements, with_element
from bayespop.explore.server import open_workbench
from bayespop.spec.prior import prior


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A model with every parameter fixed, so that nothing is sampled."""
    medians = {name: given.median.tolist() for name, given in bp.Model().regions.named_priors().items()}
    model = bp.Model(
        fertility={"model": "constant"},
        mortality={"model": "constant"},
        migration={"model": "ar1", "priors": {"mean_rate": 2, "persistence": 0.5, "rate_scale": 1}},
        regions={"priors": {name: {"distribution": "Fixed", "value": value} for name, value in medians.items()}},
    )
    forecast = model.fit(bp.example("simulated-regions"), seed=1, workers=1).forecast(6, 100, seed=7, workers=1)
    forecast.save(path := tmp_path_factory.mktemp("regional") / "forecast.nc", keep="fit")
    return path


def test_a_view_on_a_region_is_shown_and_judged_there(saved, open_page):
    page, fit = open_page(open_workbench(saved, workers=1)), bp.load(saved).fit
    region = page.get("/api/setting").json["regions"][0]
    (listed,) = page.view(2.9, 3, 3.1, region=region["code"])["scenarios"][0]["views"]
    assert (listed["region"], listed["words"]) == (
        region["code"],
        f"Fertility, {region['name']}, in 2030: 3 (2.9 to 3.1)",
    )

    view = {"quantity": "tfr", "region": region["code"], "year": 2030, "median": 3, "interval": [2.9, 3.1]}
    library = fit.forecast(6, 100, 7, assumptions=[view], workers=1)
    answer = page.panel("views", quantity="tfr", region=region["code"])
    for fan, name in ((answer["fan"], "tfr"), (answer["consequences"]["fan"], "population")):
        assert fan["bands"]["median"] == pytest.approx(library.summary(name, region=region["code"])["median"].tolist())
    assert answer["verdicts"]["2030"]["far"] and not page.panel("views", quantity="tfr")["verdicts"]
    other = page.panel("views", quantity="life_expectancy", sex="male", region=region["code"])
    assert other["fan"]["title"].endswith("the whole")
    for panel in ("population", "priors", "compare", "chance"):
        assert not page.panel(panel, region=region["code"])["provisional"]


def test_one_element_of_a_prior_changes_alone_and_can_be_restored():
    saved = prior("Normal", mu=0, sigma=[1, 2, 3])
    changed = with_element(saved, 1, prior("Normal", mu=5, sigma=0.5), like=saved)
    assert (elements(saved), changed) == ([0, 1, 2], prior("Normal", mu=[0, 5, 0], sigma=[1, 0.5, 3]))
    assert with_element(changed, 1, element_of(saved, 1), like=saved) == saved
