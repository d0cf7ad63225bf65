"""Fit a model from a saved fit, sampling only the components that reweighting cannot give reliably.

The workbench and `bayespop forecast --reweight` both follow this rule, and so give the same numbers.
"""

from collections.abc import Callable
from dataclasses import replace

from bayespop.components.specification import Specification
from bayespop.evaluation.experiments.reweighting import F, Reweighting, reweight
from bayespop.sampling.planning import REWEIGHTED, plan


def reweight_one(saved: F, model: Specification, kind: str) -> Reweighting[F]:
    """The saved fit, with this one component taken from `model`."""
    return reweight(saved, saved.model.model_copy(update={kind: getattr(model, kind)}))


def fit_by_reweighting(saved: F, model: Specification, sample: Callable[[F], F]) -> F:
    """`sample` fits `model`, and reuses what it can from the fit that it is given."""
    model, components, posteriors = plan(model, saved.data, None, None, None, saved).model, {}, {}
    for kind in saved.components:
        attempt = reweight_one(saved, model, kind)
        if attempt.reliable and attempt.fit is not None:
            components[kind], posteriors[kind] = getattr(model, kind), attempt.fit[kind]
    # A fit never takes a reweighted posterior for a sampled one, so the mark comes off while they are on offer.
    offered = {kind: tree.copy() for kind, tree in posteriors.items()}
    for tree in offered.values():
        tree.attrs = {name: value for name, value in tree.attrs.items() if name != REWEIGHTED}
    fit = sample(replace(saved, model=saved.model.model_copy(update=components), posteriors=saved.posteriors | offered))
    taken = {kind: tree for kind, tree in posteriors.items() if fit[kind] is offered[kind]}
    return replace(fit, posteriors=fit.posteriors | taken)
