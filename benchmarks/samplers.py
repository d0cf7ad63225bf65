"""Least bulk ESS a second for each default component: bayespop's sampler against PyMC's own NUTS.

    python benchmarks/samplers.py NORWAY_FOLDER

Both run four chains of 1,000 draws on the same PyMC model, alone on the machine and in one process.
The time includes tuning but not the compiling of the gradient. Each tunes for its own usual number
of steps: with as few as bayespop's, PyMC does worse.
"""

import sys

import pymc as pm
from threadpoolctl import threadpool_limits

import bayespop as bp
from bayespop.sampling.backend import stored
from bayespop.sampling.convergence import assess


def pymc_speed(model: pm.Model, chains: int, draws: int) -> float:
    """Least ESS a second, over the variables that bayespop stores."""
    names = [node.name for node in stored(model)]
    with model, threadpool_limits(1):
        trace = pm.sample(
            draws,
            chains=chains,
            cores=1,
            nuts_sampler="pymc",
            var_names=names,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    posterior = trace.posterior if hasattr(trace.posterior, "to_dataarray") else trace.posterior.to_dataset()
    ess, seconds = assess(posterior, trace.sample_stats.diverging.values).ess, posterior.attrs["sampling_time"]
    print(f"  PyMC {pm.__version__}: ESS {ess:,.0f} in {seconds:.0f} s", flush=True)
    return ess / seconds


def main(folder: str) -> None:
    fit = bp.Model().fit(bp.read_data(folder), seed=1, first_year=1974, workers=1, progress=False)
    sampler = fit.model.sampler
    for kind, component in fit.model.components.items():
        ess, seconds = fit.convergence[kind].ess, fit[kind].attrs["sampling_seconds"]
        print(f"{kind}: ESS {ess:,.0f} in {seconds:.0f} s", flush=True)
        model = component.build(fit.window(kind))
        theirs = pymc_speed(model, sampler.chains, sampler.draws)
        print(f"  {ess / seconds:.0f} a second against {theirs:.1f}: {ess / seconds / theirs:.1f} times", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
