"""Sample one model until it has converged, or has used its attempts."""

import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from itertools import count
from typing import Any

import xarray as xr

from bayespop.components.base import Component
from bayespop.inputs.data import Data
from bayespop.running.jobs import one_thread
from bayespop.sampling.convergence import MAX_DIVERGENT, Convergence, assess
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
        started = time.perf_counter()
        run, convergence = _until_converged(density, purpose, named, sampler, seed, tell)
    tree = xr.DataTree.from_dict(groups | {"posterior": run.posterior, "sample_stats": run.statistics})
    tree.attrs = asdict(convergence) | {"seed": seed, "sampling_seconds": time.perf_counter() - started}
    return tree


def _until_converged(
    density: Any, purpose: str, named: Collection[str], sampler: Sampler, seed: int, tell: Tell
) -> tuple[Any, Convergence]:
    """Each attempt after the first doubles the chains, in quarters, since a near miss needs few more draws."""
    from bayespop.sampling.backend import Chains

    run: Any = None
    kept, tuned, rejection = False, False, 1 - sampler.target_accept
    with ExitStack() as stack:
        for attempt in range(sampler.attempts):
            draws = run.posterior.sizes["draw"] if run else sampler.draws
            tuning = 0 if tuned else sampler.tune
            if not tuned:
                stack.close()
                own = int(stream(seed, purpose, "nuts", attempt).integers(2**62))
                most = sampler.draws * 2 ** (sampler.attempts - 1)
                chains = Chains(density, own, sampler.chains, tuning, most, run, target_accept=1 - rejection)
                stack.enter_context(chains)
            on_draw = _counter(tell, "continuing" if run else "sampling", sampler.chains * (tuning + draws))
            for part in [(draws + quarter) // 4 for quarter in range(4)] if kept else [draws]:
                more = chains.draw(part, on_draw)
                run = run.then(more) if kept else more
                tell("checking convergence")
                convergence = assess(run.posterior, run.statistics.diverging.values, named)
                if convergence.converged:
                    return run, convergence
            # Draws that diverged, or whose chains had not yet met, count as tuning for the next ones.
            kept = convergence.divergent <= MAX_DIVERGENT and convergence.rhat < 1.2
            tuned = kept and convergence.rhat < 1.05
            rejection /= 1 if kept else 3
    return run, convergence


@contextmanager
def _quietly() -> Iterator[None]:
    # One thread: the matrices are small, and the draws must not depend on the number of cores.
    with one_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # 0.23 announces its successor
        yield


def _counter(tell: Tell, stage: str, total: int) -> Callable[[], None]:
    done = count()

    def on_draw() -> None:
        if (made := next(done)) % max(total // 20, 1) == 0:
            tell(f"{stage} {made / total:.0%}")

    return on_draw
