import numpy as np
import pytest

import bayespop as bp


def under(regional, *views):
    return regional.fit.forecast(15, 100, seed=1, assumptions=views, workers=1)


def test_a_new_district_gains_its_arrivals_from_the_other_regions(regional):
    view = {"quantity": "net_migration", "region": "Plains", "mode": "add", "year": [2027, 2031], "values": 1000}
    built = under(regional, view)
    more = (built.quantity("net_migration", by="region") - regional.quantity("net_migration", by="region")).mean("draw")
    assert np.allclose(more.sel(region="S2"), 1000 * more.year.isin(range(2027, 2032)), atol=30)
    assert built["stocks"].equals(regional["stocks"]) and "leave the whole as it is" in built.notes[-1]
    young = [forecast.quantity("population", region="S2", ages="0-44")[:, 7].mean() for forecast in (built, regional)]
    assert 4000 < young[0] - young[1] < 5200


def test_stated_migration_and_fertility_are_met(regional):
    assumed = under(
        regional,
        {"quantity": "net_migration", "region": "North", "year": 2030, "median": -900, "interval": [-1500, -600]},
        {"quantity": "tfr", "region": ["Capital"], "year": 2028, "values": [1.2]},
    )
    net = assumed.quantity("net_migration", region="North").sel(year=2030)
    assert np.allclose(net.quantile([0.1, 0.5, 0.9]), [-1500, -900, -600], atol=25)
    tfr = assumed.quantity("tfr", region="Capital").mean("draw")
    assert np.allclose(tfr.sel(year=[2028, 2035]), 1.2, atol=0.02) and tfr.sel(year=2025) > 1.3


def test_a_view_cannot_take_more_people_than_there_are(regional):
    emptied = under(regional, {"quantity": "net_migration", "region": "N1", "values": [-5000]})
    people = emptied.quantity("population", by="region")
    assert people.min() >= 0 and people.sel(region="N1")[:, -1].max() < 20
    assert (people.sum("region") == emptied.quantity("population")).all()


def test_views_on_different_regions_do_not_replace_one_another(unsampled):
    views = [{"quantity": "tfr", "values": [1.5]} | where for where in ({}, {"region": "N1"}, {"region": "N2"})]
    model = unsampled.replace(assumptions=views[:2]).replace(assumptions=views[1:])
    assert [view.region for view in model.assumptions] == [(), ("N1",), ("N2",)]


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"region": "Atlantis"}, "no region 'Atlantis'"),
        ({"region": ["N", "C", "S"]}, "names every region"),
        ({"region": "N1", "year": 2020}, "starts in 2020"),
        ({"region": "N1", "quantity": "life_expectancy"}, "must be net_migration or tfr"),
        ({"mode": "add"}, "is for a region"),
    ],
)
def test_views_that_cannot_apply_are_refused(regional, view, message):
    with pytest.raises(bp.InputError, match=message):
        under(regional, {"quantity": "net_migration", "values": [50]} | view)
