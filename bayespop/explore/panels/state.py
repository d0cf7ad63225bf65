"""What the page is built from: the things that never change, and the scenarios as they now stand."""

from __future__ import annotations

from typing import Any

from bayespop.explore import downloads
from bayespop.explore.engine import Topic
from bayespop.explore.scenarios import Scenario
from bayespop.explore.workbench import Workbench
from bayespop.inputs.data import FLOWS
from bayespop.inputs.regions.regions import Regions
from bayespop.results.quantities import QUANTITIES
from bayespop.spec.assumption import REGIONAL, Assumption, figure

_DRIVERS = {
    "Fertility": Topic("tfr"),
    "Women's life expectancy": Topic("life_expectancy", "female"),
    "Men's life expectancy": Topic("life_expectancy", "male"),
    "Net migration": Topic("net_migration"),
    "Immigration": Topic("immigration"),
    "Emigration": Topic("emigration"),
    "Mothers' age": Topic("mean_age_at_childbearing"),
}
_SIMPLE = {"quantity", "sex", "region", "mode", "year", "median", "interval"}  # the keys that the page's form has


def setting(bench: Workbench) -> dict[str, Any]:
    """The forecast's size, and the quantities that can be shown and assumed."""
    engine, model = bench.engine, bench.engine.saved.model
    flows = engine.forecast(engine.own, full=False)["flows"]
    missing = {name for name in FLOWS if name not in flows}
    unused = missing if model.projection.migration else {"net_migration", *FLOWS}
    regions = engine.saved.data.regions
    covariates: list[str] = getattr(model.migration, "covariate_names", list)() if model.projection.migration else []
    drivers = {label: topic for label, topic in _DRIVERS.items() if topic.quantity not in unused}
    drivers |= {name: Topic(name) for name in covariates}
    return {
        "first_year": engine.years[0],
        "last_year": engine.years[-1],
        "first_observed": int(engine.saved.data.population.year[0]),
        "drivers": [
            {"label": label, "quantity": one.quantity, "sex": one.sex, "regional": one.quantity in REGIONAL["quantity"]}
            for label, one in drivers.items()
        ],
        "quantities": [
            {"quantity": name, "label": about.label, "narrowed_by": about.takes.split()}
            for name, about in QUANTITIES.items()
            if name not in {*missing, "cohort_fertility"}  # whose years are years of birth
        ],
        "regions": [{"code": code, "name": regions.name(code)} for code in regions.members] if regions else [],
    }


def state(bench: Workbench) -> dict[str, Any]:
    """The scenarios, what undo and redo would do, and how far a refit has come."""
    history, refit = bench.history, bench.refit
    now = history.now
    return {
        "scenarios": [_scenario(bench, scenario) for scenario in now.scenarios],
        "current": now.current,
        "undo": now.action if history.done else None,
        "redo": history.undone[-1].action if history.undone else None,
        "refit": refit and {key: getattr(refit, key) for key in ("kind", "state", "status", "seconds", "error")},
    }


def _scenario(bench: Workbench, scenario: Scenario) -> dict[str, Any]:
    priors = [
        f"{kind}: {name.replace('_', ' ')}"
        for kind, saved in bench.engine.saved.components.items()
        for name, prior in getattr(scenario.model, kind).named_priors().items()
        if prior.model_dump() != saved.named_priors()[name].model_dump()
    ]
    return {
        "id": scenario.id,
        "name": scenario.name,
        "views": [_view(view, bench.engine.saved.data.regions) for view in scenario.model.assumptions],
        "priors": priors,
        "file": downloads.stem(scenario),
        "command": downloads.command(bench, scenario),
    }


def is_simple(view: Assumption) -> bool:
    """Whether the page can edit a view. A model file may hold others, which it only lists."""
    stated = view.model_dump(exclude_defaults=True)
    return stated.keys() <= _SIMPLE and view.mode in ("replace", "combine") and len(view.year) == 1 >= len(view.region)


def region_of(view: Assumption) -> str | None:
    """The one region of a simple view, unless it is about the whole."""
    return next(iter(view.region), None)


def _view(view: Assumption, regions: Regions | None) -> dict[str, Any]:
    label = next((label for label, one in _DRIVERS.items() if (one.quantity, one.sex) == view.subject[:2]), None)
    if not is_simple(view):
        return {"text": str(view), "words": str(view)}
    (year,), (median,), ((lower, upper),) = view.year, view.median, view.interval
    region = region_of(view)
    place = f", {regions.name(region)}," if region and regions else ""
    words = f"{label or view.subject}{place} in {year}: "
    words += f"{figure(median)} ({figure(lower)} to {figure(upper)}){', combined' * (view.mode == 'combine')}"
    about = {"quantity": view.quantity, "sex": view.sex, "region": region, "mode": view.mode}
    return about | {"text": str(view), "words": words, "year": year, "lower": lower, "median": median, "upper": upper}
