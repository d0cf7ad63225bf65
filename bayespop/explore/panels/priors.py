"""The panel with each prior beside its posterior."""

from __future__ import annotations

from functools import cache
from threading import Thread
from typing import Any

import numpy as np

from bayespop.errors import check_choice
from bayespop.evaluation.diagnostics.arviz_compat import psis
from bayespop.evaluation.diagnostics.priors import CONFLICT, LITTLE_LEARNT
from bayespop.evaluation.experiments.reweighting import pooled
from bayespop.explore.engine import Topic
from bayespop.explore.panels.figures import Figures, Query, listed
from bayespop.explore.priors import free_parameters, meaning
from bayespop.explore.workbench import Workbench
from bayespop.fit import Fit
from bayespop.sampling.planning import REWEIGHTED, posterior_key
from bayespop.spec.prior import Prior

_LEVELS = np.array([0.1, 0.5, 0.9])
_DRIVEN = {"fertility": "tfr", "mortality": "life_expectancy", "migration": "net_migration"}


def priors(bench: Workbench, query: Query) -> dict[str, Any]:
    """All named priors in brief, the chosen one in full, and what the scenario's priors do to the forecast."""
    figures, saved = Figures(bench, query), bench.engine.saved
    fit = bench.engine.fit(figures.scenario.model)
    kinds = [kind for kind in fit.model.components if fit.model.projection.uses(kind)]
    rows = bench.engine.answer(
        figures.scenario,
        False,
        "priors",
        lambda _: [_row(fit, saved, k, name) for k in kinds for name in fit.priors(k)],
    )
    _load_reweighting()
    if not rows:
        return figures.answer(rows=[], chosen=None)
    kind, name = query.kind or rows[0]["kind"], query.name or rows[0]["name"]
    check_choice("component", kind, kinds)
    check_choice("prior", name, fit.priors(kind))
    chosen = next(row for row in rows if (row["kind"], row["name"]) == (kind, name)) | _detail(fit, saved, kind, name)
    if any(view.subject.steerable.kind == kind for view in fit.model.assumptions):
        chosen["method"] += f" This scenario has a view on {kind}, which can hide what a prior does."
    driven = figures.fan(Topic(_DRIVEN[kind], region=query.region))
    return figures.answer(rows=rows, chosen=chosen, fan=driven, consequences=figures.consequences())


@cache
def _load_reweighting() -> None:
    """ArviZ takes seconds to load. That can pass while the committee reads about its priors."""
    Thread(target=psis, args=(np.linspace(0, 1, 100),), daemon=True).start()


def _draws(fit: Fit, kind: str, name: str) -> np.ndarray | None:
    """A vector's elements share their prior, and are shown together."""
    sampled = "posterior" in fit[kind].children and name in fit[kind]["posterior"].data_vars
    return pooled(fit, kind, name).ravel() if sampled and free_parameters(fit.priors(kind)[name]) else None


def _stated(fit: Fit, kind: str, name: str) -> Prior:
    """The prior in the model, which is what the page changes. Donors may have turned it into another."""
    return fit.model.components[kind].named_priors().get(name, fit.priors(kind)[name])


def _row(fit: Fit, saved: Fit, kind: str, name: str) -> dict[str, Any]:
    prior, draws = _stated(fit, kind, name), _draws(fit, kind, name)
    limits = len(free_parameters(prior))
    return {
        "kind": kind,
        "name": name,
        "label": name.replace("_", " ").capitalize().replace("tfr", "TFR").replace("Tfr", "TFR"),
        "meaning": meaning(fit.model.components[kind], name),
        "formula": str(prior),
        "limits": limits,
        "changed": prior.model_dump() != _stated(saved, kind, name).model_dump(),
        "prior": listed(prior.to_scipy().ppf(_LEVELS)) if limits else None,
        "posterior": listed(np.quantile(draws, _LEVELS)) if limits and draws is not None else None,
    }


def _detail(fit: Fit, saved: Fit, kind: str, name: str) -> dict[str, Any]:
    from scipy.stats import gaussian_kde  # it takes most of a second to load, which the start should not wait for

    prior, draws = _stated(fit, kind, name), _draws(fit, kind, name)
    if not free_parameters(prior):
        what = "a fixed value" if prior.is_fixed else "a list of priors"
        return {"words": f"This is {what}, which only a model file can change.", "method": "", "curves": None}
    now, before = prior.to_scipy(), _stated(saved, kind, name).to_scipy()
    spans = [now.ppf([0.005, 0.99]), before.ppf([0.005, 0.99])]
    spans += [] if draws is None else [np.quantile(draws, [0.0005, 0.9995])]
    x = np.unique([np.linspace(*span, 120) for span in (*spans, (np.min(spans), np.max(spans)))])
    curves = {"x": listed(x), "prior": listed(now.pdf(x)), "saved": listed(before.pdf(x))}
    if draws is not None and np.ptp(draws) > 0:
        curves["posterior"] = listed(gaussian_kde(draws[:: max(len(draws) // 2000, 1)])(x))
    return {"words": _words(fit, kind, name, draws), "method": _method(fit, saved, kind), "curves": curves}


def _words(fit: Fit, kind: str, name: str, draws: np.ndarray | None) -> str:
    prior = _stated(fit, kind, name).to_scipy()
    low, middle, high = prior.ppf(_LEVELS)
    words = f"Before the data: about {middle:.3g}, with an 80% chance of {low:.3g} to {high:.3g}."
    if draws is None:
        return words
    lower, median, upper = np.quantile(draws, _LEVELS)
    lent = fit.priors(kind)[name].model_dump() != _stated(fit, kind, name).model_dump()
    words += f" After the data{' and the donors' * lent}: about {median:.3g} ({lower:.3g} to {upper:.3g})."
    if not CONFLICT < (place := prior.cdf(median)) < 1 - CONFLICT:
        return f"{words} The data are at odds with this prior."
    if (kept := (upper - lower) / (high - low)) > LITTLE_LEARNT and 0.25 < place < 0.75:
        return f"{words} The data say little here, so the prior largely decides."
    return f"{words} {'The data largely decide.' if kept < 0.4 else 'Both the prior and the data matter.'}"


def _method(fit: Fit, saved: Fit, kind: str) -> str:
    if REWEIGHTED in fit[kind].attrs:
        effective = float(fit[kind].attrs[REWEIGHTED])
        return f"The {kind} model was reweighted for its new priors, which left {effective:,.0f} effective draws."
    same = posterior_key(fit.model, kind) == posterior_key(saved.model, kind)
    return "" if same else f"The {kind} model was refitted with its new priors."
