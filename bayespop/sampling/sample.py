"""Fit one component, and hand its draws back to it."""

import time
import warnings
from collections.abc import Callable
from dataclasses import asdict
from itertools import count

import xarray as xr
from threadpoolctl import threadpool_limits

from bayespop.components.base import Component
from bayespop.inputs.data import Data
from bayespop.sampling.convergence import assess
from bayespop.seeds import stream
from bayespop.spec.settings import Sampler


def sample(
    component: Component,
    data: Data,
    sampler: Sampler,
    seed: int,
    tell: Callable[[str], None] = lambda _: None,
) -> xr.DataTree:
    """The component's fit in ArviZ's schema. `data` is cut to its years; `tell` hears of progress."""
    tell("building the model")
    # One thread: the matrices are small, and the draws must not depend on the number of cores.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # 0.23 announces its successor
        model = component.build(data)
    if model is None:
        return xr.DataTree()
    from bayespop.sampling import backend

    with threadpool_limits(1), backend.without_compiler():
        groups = {
            "constant_data": backend.constant_data(model),
            "observed_data": backend.observed_data(model),
        }
        if not model.free_RVs:
            return xr.DataTree.from_dict(groups)
        tell("compiling")
        density = backend.Density(model)
        for attempt in range(sampler.attempts):
            tune, draws = sampler.tune << attempt, sampler.draws << attempt
            started = time.perf_counter()
            posterior, statistics = backend.run_nuts(
                density,
                int(stream(seed, component.kind, "nuts", attempt).integers(2**62)),
                _counter(tell, "sampling again, longer" if attempt else "sampling", sampler.chains * (tune + draws)),
                chains=sampler.chains,
                tune=tune,
                draws=draws,
                target_accept=1 - (1 - sampler.target_accept) / 3**attempt,
            )
            seconds = time.perf_counter() - started
            tell("checking convergence")
            convergence = assess(posterior, statistics.diverging.values)
            if convergence.converged:
                break
    tree = xr.DataTree.from_dict(groups | {"posterior": posterior, "sample_stats": statistics})
    tree.attrs = asdict(convergence) | {"seed": seed, "sampling_seconds": seconds}
    return tree


def _counter(tell: Callable[[str], None], stage: str, total: int) -> Callable[[], None]:
    done = count()

    def on_draw() -> None:
        if (made := next(done)) % max(total // 20, 1) == 0:
            tell(f"{stage} {made / total:.0%}")

    return on_draw
