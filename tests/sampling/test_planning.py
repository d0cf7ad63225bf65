from dataclasses import replace

import pytest

import bayespop as bp
from bayespop.sampling.planning import from_year, plan

CONSTANT = {"fertility": {"model": "constant"}, "mortality": {"model": "constant"}}


@pytest.fixture
def saved(fit):
    """As if the shared fit had been made with a first year for all components."""
    return replace(fit, model=from_year(fit.model, 1980), first_year=1980)


@pytest.fixture
def fresh(quick):
    """The shared fit's model as a user would write it, without a number of years."""
    return bp.Model(sampler=quick)


def planned(model, earlier):
    return plan(model, earlier.data, None, None, None, earlier)


def first_years(fit):
    return [fit.window(kind).first_year for kind in fit.model.components]


def test_a_saved_first_year_serves_a_model_that_gives_none(fit, fresh, saved):
    again = planned(fresh.replace(description="laid over"), saved)
    assert first_years(again) == [1980] * 3 and again.first_year == 1980
    assert all(again[kind] is saved[kind] for kind in fit.model.components)


def test_it_also_serves_a_model_that_drops_the_saved_number_of_years(fresh, saved):
    earlier = replace(saved, model=saved.model.replace(mortality={"years": 30, "first_year": 1980}))
    assert first_years(planned(fresh, earlier)) == [1980] * 3


@pytest.mark.parametrize("span", [{"years": 20}, {"first_year": 1993}])
def test_a_components_own_span_wins_over_a_saved_first_year(saved, span):
    shorter = planned(saved.model.replace(mortality=span), saved)
    assert first_years(shorter) == [1980, 1993, 1980]
    assert list(shorter.posteriors) == ["fertility", "migration"]
    # And it lasts when that fit is reused in turn.
    later = replace(shorter, posteriors=saved.posteriors)
    assert first_years(planned(later.model, later)) == [1980, 1993, 1980]


@pytest.mark.parametrize("base", ["fresh", "saved"])
def test_a_stated_number_of_years_counts_though_it_is_the_default(fresh, saved, base):
    model = {"fresh": fresh, "saved": saved.model}[base].replace(variants={"long": {"mortality": {"years": 50}}})
    longer = planned(model.variant("long"), saved)
    assert first_years(longer) == [1980, saved.data.first_year, 1980]
    assert list(longer.posteriors) == ["fertility", "migration"]


def test_a_posterior_is_not_reused_once_its_own_code_has_changed(tmp_path):
    def define(level, noise):
        class Level(bp.Model(**CONSTANT).fertility.__class__):
            model = "test-level"

            def build(self, data):
                return self.helper()

            def helper(self):
                return level and None

            def simulate(self, *given):
                return noise * super().simulate(*given)

        return bp.Model(**CONSTANT | {"fertility": Level()}, projection={"migration": False})

    fit = define(1, 1).fit(bp.example(), workers=1)
    fit.forecast(1, 1).save(tmp_path / "forecast.nc")
    assert "fertility" in planned(define(1, 2), fit).posteriors
    edited = define(2, 1)
    assert "fertility" not in planned(edited, fit).posteriors
    assert "fertility" not in planned(edited, bp.load(tmp_path / "forecast.nc").fit).posteriors


def test_a_comparison_keeps_each_models_own_span(saved, monkeypatch):
    monkeypatch.setattr("bayespop.sampling.fitting.sample", lambda component, *_: saved[component.kind])
    model = saved.model.replace(variants={"late": {"mortality": {"first_year": 1993}}})
    result = bp.compare(model, saved, horizon=2, draws=2, workers=1)
    assert [forecast.fit.window("mortality").first_year for forecast in result.forecasts.values()] == [1980, 1993]


def test_a_comparison_checks_components_that_it_need_not_sample():
    class Choosy(bp.Model(**CONSTANT).fertility.__class__):
        model = "test-choosy"
        refuses: bool = False

        def sampled_settings(self):
            return self.model_dump(exclude={"refuses"})

        def check(self, data):
            if self.refuses:
                raise bp.InputError("These data will not do.")

    plain = bp.Model(**CONSTANT, projection={"migration": False})
    models = {str(refuses): plain.replace(fertility=Choosy(refuses=refuses)) for refuses in (False, True)}
    result = bp.compare(models, bp.example(), horizon=2, draws=2, workers=1)
    assert list(result.forecasts) == ["False"] and "will not do" in str(result.failures["True"])


def test_saved_donors_serve_only_a_model_that_can_borrow(fit):
    borrowed = replace(fit, donors=(bp.example("simulated").between(None, fit.data.last_year),))
    assert len(planned(fit.model, borrowed).donors) == 1
    assert planned(fit.model.replace(**CONSTANT), borrowed).donors == ()
    with pytest.raises(bp.InputError, match="can borrow"):
        bp.Model(**CONSTANT).fit(fit.data, borrow=borrowed.donors)
