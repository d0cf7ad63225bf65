"""What a fit would be under other priors, by importance sampling from the draws that it has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import xarray as xr

from bayespop.components.draws import posterior_size
from bayespop.evaluation.diagnostics.arviz_compat import pareto_limit, psis
from bayespop.sampling.planning import REWEIGHTED, posterior_key
from bayespop.seeds import stream
from bayespop.spec.prior import Prior

if TYPE_CHECKING:
    from bayespop.components.specification import Specification
    from bayespop.sampling.fitted_model import FittedModel

LEAST_EFFECTIVE = 100
F = TypeVar("F", bound="FittedModel")


@dataclass(frozen=True, eq=False)
class Weights:
    """Pareto-smoothed importance weights that sum to one, and why they cannot be trusted, if so."""

    values: np.ndarray
    pareto_k: float
    effective_draws: float
    reason: str

    @classmethod
    def of(cls, log_ratios: np.ndarray, doubt: str = "") -> Weights:
        """From each draw's new density over its old one. A `doubt` holds whatever the weights look like."""
        if not np.isfinite(log_ratios).any():
            return cls(np.full(len(log_ratios), 1 / len(log_ratios)), np.inf, 0, "the new prior rules out every draw")
        log_weights, k = psis(log_ratios)
        values, limit = np.exp(log_weights), pareto_limit(len(log_ratios))
        effective = 1 / np.sum(values**2)
        if not doubt and k > limit:
            doubt = f"Pareto k is above {limit:.2f}: a few draws carry the weight"
        if not doubt and effective < LEAST_EFFECTIVE:
            doubt = f"fewer than {LEAST_EFFECTIVE} effective draws"
        return cls(values, k, effective, doubt)


@dataclass(frozen=True, eq=False)
class Reweighting(Generic[F]):
    """A fit under other priors. Use it only if it is `reliable`; otherwise `reasons` says why it needs a refit."""

    fit: F | None  # None if more changed than weights can follow
    weights: dict[str, Weights]  # for each component whose priors changed
    reasons: dict[str, str]

    @property
    def reliable(self) -> bool:
        """Whether `fit` can stand in for a refit."""
        return not self.reasons


def reweight(fit: F, model: Specification) -> Reweighting[F]:
    """The fit as it would be for `model`, which differs from the fit's own in priors, or in what needs no sampling.

    Each changed component's draws are resampled by their weights, which takes a fraction of a second.
    Always start from the sampled fit, since each resampling loses draws.
    """
    weights, refused, posteriors = {}, {}, dict(fit.posteriors)
    for kind, component in replace(fit, model=model).components.items():
        if posterior_key(model, kind) == posterior_key(fit.model, kind):
            continue
        old, new = fit.components[kind].named_priors(), component.named_priors()
        changed = {name: (old.get(name), new[name]) for name in new if new[name] != old.get(name)}
        if refusal := _refusal(fit, model, kind, changed):
            refused[kind] = refusal
            continue
        ratios, doubt = np.zeros(posterior_size(fit[kind])), unconverged(fit, kind)
        for name, (before, after) in changed.items():
            assert before is not None
            values = pooled(fit, kind, name)
            ratios += (
                (after.to_scipy().logpdf(values) - before.to_scipy().logpdf(values)).reshape(len(values), -1).sum(1)
            )
            if _reaches_further(after, before):
                doubt = f"the new prior of {name} allows values that the old one ruled out"
        weights[kind] = Weights.of(ratios, doubt)
        posteriors[kind] = _resampled(fit[kind], weights[kind].values, stream(fit.seed, kind, "reweighting"))
    reasons = refused | {kind: its.reason for kind, its in weights.items() if its.reason}
    return Reweighting(None if refused else replace(fit, model=model, posteriors=posteriors), weights, reasons)


def pooled(fit: FittedModel, kind: str, name: str) -> np.ndarray:
    """A variable's draws, with the chains end to end."""
    values = fit[kind].children["posterior"].data_vars[name].values.astype(float)
    return values.reshape(-1, *values.shape[2:])


def unconverged(fit: FittedModel, kind: str) -> str:
    """A reason to distrust any weights for this component, or nothing."""
    figures = fit.convergence.get(kind)
    return "the component has not converged" if figures and not figures.converged else ""


def _refusal(fit: FittedModel, model: Specification, kind: str, changed: dict[str, tuple[Prior | None, Prior]]) -> str:
    own, new = fit.components[kind], getattr(model, kind)
    undone = model.model_copy(update={kind: new.model_copy(update={"priors": own.priors})})
    if not changed or type(new) is not type(own) or posterior_key(undone, kind) != posterior_key(fit.model, kind):
        return "more than its priors has changed"
    if REWEIGHTED in fit[kind].attrs:
        return "this fit was itself reweighted"
    if fit.donors and own.borrows:
        return "its priors also shaped what the donors lend"
    sampled = fit[kind]["posterior"].data_vars if "posterior" in fit[kind].children else {}
    for name, (before, after) in changed.items():
        if before is None or before.is_fixed or after.is_fixed or name not in sampled:
            return f"{name} is fixed or was not sampled"
        if any(value.ndim and value.shape != sampled[name].shape[2:] for value in after.parameters.values()):
            return f"the prior of {name} has the wrong number of values"
    return ""


def _reaches_further(new: Prior, old: Prior) -> bool:
    """Whether over 0.1% of the new prior lies where the old one has no mass, and so no draws."""
    lower, upper = old.to_scipy().support()
    return bool(np.any(new.to_scipy().cdf(lower) + new.to_scipy().sf(upper) > 0.001))


def _resampled(tree: xr.DataTree, weights: np.ndarray, rng: np.random.Generator) -> xr.DataTree:
    """Systematic resampling, which adds the least noise and keeps the draws in their order."""
    size, shape = len(weights), (tree["posterior"].sizes["chain"], tree["posterior"].sizes["draw"])
    chosen = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(size)) / size).clip(max=size - 1)

    def pick(values: xr.DataArray) -> xr.DataArray:
        return values.copy(data=values.values[np.unravel_index(chosen, shape)].reshape(values.shape))

    resampled = tree.copy()
    for group in {"posterior", "sample_stats"} & set(tree.children):
        resampled[group] = tree[group].to_dataset().map(pick)
    resampled.attrs = tree.attrs | {REWEIGHTED: 1 / np.sum(weights**2)}
    return resampled
