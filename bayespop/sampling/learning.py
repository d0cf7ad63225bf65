"""Fit the hierarchical models across populations, and turn their posteriors into a model's settings."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from bayespop.components.draws import posterior_size, select_draws
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.running.jobs import one_thread
from bayespop.running.progress import Tell, status_board
from bayespop.running.workers import run_jobs
from bayespop.sampling.convergence import Convergence, convergence_of
from bayespop.sampling.sample import sample_model
from bayespop.spec.prior import Prior
from bayespop.spec.settings import Sampler

KINDS = ("mortality", "fertility", "migration")  # the slowest first
SAMPLER = Sampler(draws=300)
Learned = tuple[dict[str, Any], Convergence | None]


def learn_settings(
    populations: Sequence[Data],
    registered: list[bool],
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> dict[str, Learned]:
    """For each kind, its table in a model file and how well its sampling went."""
    learned = {}
    with status_board(list(KINDS), progress) as tell:
        jobs = {kind: partial(learn_kind, kind, populations, registered, seed, tell[kind]) for kind in KINDS}
        for kind, result in run_jobs(jobs, workers, scheduler):
            if isinstance(result, Exception):
                raise result
            learned[kind] = result
            tell[kind]("done")
    return learned


def learn_kind(kind: str, populations: Sequence[Data], registered: list[bool], seed: int, tell: Tell) -> Learned:
    """One job. A module of components/world has `summarise`, `build` and `settings`."""
    from bayespop.sampling import backend

    world, summaries = import_module(f"bayespop.components.world.{kind}"), []
    with one_thread():
        for number, data in enumerate(populations):
            tell(f"summarising {number / len(populations):.0%}")
            try:
                summaries.append(world.summarise(data))
            except InputError as error:
                raise InputError(f"{data.name} cannot be learned from. {error}") from None

    tell("building the model")
    with backend.without_compiler():
        model = world.build(summaries, registered)
    fit = sample_model(model, f"world {kind}", (), SAMPLER, seed, tell)
    posterior = select_draws(fit, np.arange(posterior_size(fit)))
    return _rounded(world.settings(posterior, summaries, registered)), convergence_of(fit)


def _rounded(value: Any) -> Any:
    """Three digits, which is all that the Monte Carlo error allows."""
    if isinstance(value, Prior):
        value = value.model_dump()
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(inner) for inner in value]
    return float(f"{value:.3g}") if isinstance(value, float) else value
