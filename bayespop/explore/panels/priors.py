"""The panel with each prior beside its posterior."""

from __future__ import annotations

from functools import cache, lru_cache
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from bayespop.errors import InputError
from bayespop.evaluation.diagnostics.arviz_compat import psis
from bayespop.evaluation.diagnostics.priors import CONFLICT, LITTLE_LEARNT
from bayespop.evaluation.experiments.reweighting import pooled
from bayespop.explore.engine import Topic
from bayespop.explore.panels.figures import Figures, Query, listed
from bayespop.explore.priors import element_of, elements, free_parameters, meaning
from bayespop.explore.workbench import Workbench
from bayespop.fit import Fit
from bayespop.sampling.planning import REWEIGHTED, posterior_key
from bayespop.spec.prior import Prior

_LEVELS = np.array([0.1, 0.5, 0.9])
_DRIVEN = {"fertility": "tfr", "mortality": "life_expectancy", "migration": "net_migration"}


class _Place(NamedTuple):
    """Where a prior stands in the model."""

    kind: str
    name: str
    element: int | None

    def prior(self, fit: Fit) -> Prior:
        """As the model states it, which is what the page changes. Donors may have turned it into another."""
        return element_of(fit.components[self.kind].named_priors()[self.name], self.element)

    def variable(self, fit: Fit) -> Any:
        posterior = fit[self.kind].children.get("posterior")
        return None if posterior is None else posterior.get(self.name)

    def draws(self, fit: Fit) -> np.ndarray | None:
        """The elements of a vector that share one prior are shown together."""
        if self.variable(fit) is None or self.prior(fit).is_fixed:
            return None
        draws = pooled(fit, self.kind, self.name)
        return (draws if self.element is None else draws[..., self.element]).ravel()

    def label(self, fit: Fit) -> str:
        label = " ".join(word.upper() if word == "tfr" else word for word in self.name.split("_"))
        if self.element is not None:
            variable = self.variable(fit)
            label += f", {self.element + 1 if variable is None else variable[variable.dims[-1]].values[self.element]}"
        return label[0].upper() + label[1:].replace("_", " ")


def priors(bench: Workbench, query: Query) -> dict[str, Any]:
    """All named priors in brief, the chosen one in full, and what the scenario's priors do to the forecast."""
    figures, saved = Figures(bench, query), bench.engine.saved
    fit = bench.engine.fit(figures.scenario.model)
    places = [
        _Place(kind, name, element)
        for kind, component in saved.components.items()
        if saved.model.projection.uses(kind)
        for name, prior in component.named_priors().items()
        for element in elements(prior)
    ]
    if not places:
        return figures.answer(rows=[], chosen=None)
    _load_reweighting()
    rows = [_row(fit, saved, place) for place in places]
    place = next((place for place in places if not place.prior(fit).is_fixed), places[0])
    place = _Place(query.kind, query.name, query.element) if query.kind and query.name else place
    if place not in places:
        raise InputError(f"The {place.kind} model has no prior '{place.name}'.\nReload the page.")
    chosen = rows[places.index(place)] | _detail(fit, place, saved) | {"method": _method(fit, saved, place.kind)}
    driven = figures.fan(Topic(_DRIVEN.get(place.kind, "population"), region=query.region))
    return figures.answer(rows=rows, chosen=chosen, fan=driven, consequences=figures.consequences())


@cache
def _load_reweighting() -> None:
    """ArviZ takes seconds to load. That can pass while the committee reads about its priors."""
    Thread(target=psis, args=(np.linspace(0, 1, 100),), daemon=True).start()


@lru_cache(1000)
def _quantiles(stated: str) -> list[float]:
    """Freezing a SciPy distribution takes a millisecond or two, and each answer lists every prior."""
    return listed(Prior.model_validate_json(stated).to_scipy().ppf(_LEVELS))


def _row(fit: Fit, saved: Fit, place: _Place) -> dict[str, Any]:
    prior, draws = place.prior(fit), place.draws(fit)
    return place._asdict() | {
        "label": place.label(fit),
        "meaning": meaning(fit.components[place.kind], place.name),
        "formula": str(prior),
        "limits": len(free_parameters(prior)),
        "changed": prior.model_dump() != place.prior(saved).model_dump(),
        "prior": None if prior.is_fixed else _quantiles(prior.model_dump_json()),
        "posterior": None if draws is None else listed(np.quantile(draws, _LEVELS)),
    }


def _detail(fit: Fit, place: _Place, saved: Fit) -> dict[str, Any]:
    from scipy.stats import gaussian_kde  # it takes most of a second to load, which the start should not wait for

    prior, draws = place.prior(fit), place.draws(fit)
    if prior.is_fixed:
        return {"words": "This is a fixed value, which only a model file can change.", "curves": None}
    now, before = prior.to_scipy(), place.prior(saved).to_scipy()
    spans = [now.ppf([0.005, 0.99]), before.ppf([0.005, 0.99])]
    spans += [] if draws is None else [np.quantile(draws, [0.0005, 0.9995])]
    x = np.unique([np.linspace(low, high, 120) for low, high in (*spans, (np.min(spans), np.max(spans)))])
    curves = {"x": listed(x), "prior": listed(now.pdf(x)), "saved": listed(before.pdf(x))}
    if draws is not None and np.ptp(draws) > 0:
        curves["posterior"] = listed(gaussian_kde(draws[:: max(len(draws) // 2000, 1)])(x))
    lent = "borrowed_priors" in fit[place.kind].attrs
    return {"words": _words(now, draws, "the data and the donors" if lent else "the data"), "curves": curves}


def _words(prior: Any, draws: np.ndarray | None, evidence: str) -> str:
    low, middle, high = prior.ppf(_LEVELS)
    words = f"Before the data: about {middle:.3g}, with an 80% chance of {low:.3g} to {high:.3g}."
    if draws is None:
        return words
    lower, median, upper = np.quantile(draws, _LEVELS)
    words += f" After {evidence}: about {median:.3g} ({lower:.3g} to {upper:.3g})."
    if not CONFLICT < (place := prior.cdf(median)) < 1 - CONFLICT:
        return f"{words} The data are at odds with this prior."
    if (kept := (upper - lower) / (high - low)) > LITTLE_LEARNT and 0.25 < place < 0.75:
        return f"{words} The data say little here, so the prior largely decides."
    return f"{words} {'The data largely decide.' if kept < 0.4 else 'Both the prior and the data matter.'}"


def _method(fit: Fit, saved: Fit, kind: str) -> str:
    said = []
    if REWEIGHTED in fit[kind].attrs:
        effective = float(fit[kind].attrs[REWEIGHTED])
        said.append(f"The {kind} model was reweighted for its new priors, which left {effective:,.0f} effective draws.")
    elif posterior_key(fit.model, kind) != posterior_key(saved.model, kind):
        said.append(f"The {kind} model was refitted with its new priors.")
    if any(view.subject.steerable.kind == kind for view in fit.model.views_on_whole):
        said.append(f"This scenario has a view on {kind}, which can hide what a prior does.")
    return " ".join(said)
