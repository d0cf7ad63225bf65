"""Sample one model until it has converged, or has used its attempts."""

import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import count
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from bayespop.components.base import Component
from bayespop.inputs.data import Data
from bayespop.sampling.convergence import MAX_DIVERGENT, assess
from bayespop.sampling.form import Form, MisfitError
from bayespop.sampling.forms import form_of
from bayespop.seeds import stream
from bayespop.spec.settings import Sampler

Tell = Callable[[str], None]


def sample(component: Component, data: Data, sampler: Sampler, seed: int, tell: Tell = lambda _: None) -> xr.DataTree:
    """The component's fit in ArviZ's schema. `data` is cut to its years; `tell` hears of progress."""
    tell("building the model")
    with _quietly():
        model = component.build(data)
    if model is None:
        return xr.DataTree()
    form = partial(form_of, component, data)
    return sample_model(model, component.kind, component.named_priors(), sampler, seed, tell, form)


def sample_model(
    model: Any,
    purpose: str,
    named: Collection[str],
    sampler: Sampler,
    seed: int,
    tell: Tell = lambda _: None,
    form: Callable[[Any], Form] = Form,
) -> xr.DataTree:
    """Any PyMC model's fit. `purpose` names its random stream, and `named` the variables with named priors."""
    from bayespop.sampling import backend

    with _quietly(), backend.without_compiler():
        groups = {"constant_data": backend.constant_data(model), "observed_data": backend.observed_data(model)}
        if not model.free_RVs:
            return xr.DataTree.from_dict(groups)
        tell("compiling")
        try:
            density = backend.Density(model, form(model))
        except MisfitError as error:
            warnings.warn(f"The {purpose} model is sampled in its plain form, which is slower: {error}.", stacklevel=1)
            density = backend.Density(model)
        run, kept, rejection, started = None, False, 1 - sampler.target_accept, time.perf_counter()
        for attempt in range(sampler.attempts):
            draws = run.posterior.sizes["draw"] if run else sampler.draws
            more = backend.run_nuts(
                density,
                int(stream(seed, purpose, "nuts", attempt).integers(2**62)),
                _counter(tell, "continuing" if run else "sampling", sampler.chains * (sampler.tune + draws)),
                chains=sampler.chains,
                tune=sampler.tune,
                draws=draws,
                after=run,
                target_accept=1 - rejection,
            )
            run, seconds = run.then(more) if run and kept else more, time.perf_counter() - started
            tell("checking convergence")
            convergence = assess(run.posterior, run.statistics.diverging.values, named)
            if convergence.converged:
                break
            # Draws that diverged, or whose chains had not yet met, count as tuning for the next ones.
            kept = convergence.divergent <= MAX_DIVERGENT and convergence.rhat < 1.2
            rejection /= 1 if kept else 3
    assert run is not None
    tree = xr.DataTree.from_dict(groups | {"posterior": run.posterior, "sample_stats": run.statistics})
    tree.attrs = asdict(convergence) | {"seed": seed, "sampling_seconds": seconds}
    return tree


@contextmanager
def _quietly() -> Iterator[None]:
    # One thread: the matrices are small, and the draws must not depend on the number of cores.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # 0.23 announces its successor
        yield


def _counter(tell: Tell, stage: str, total: int) -> Callable[[], None]:
    done = count()

    def on_draw() -> None:
        if (made := next(done)) % max(total // 20, 1) == 0:
            tell(f"{stage} {made / total:.0%}")

    return on_draw
