"""bayespop compare"""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayespop.cli import options
from bayespop.cli.sources import check_writable, choose_model, open_source
from bayespop.errors import ConvergenceWarning, InputError, check_choice
from bayespop.limits import check_size

if TYPE_CHECKING:
    from bayespop.comparison import Comparison
    from bayespop.inputs.data import Data
    from bayespop.model import Model
    from bayespop.results.choices import Choice


def command(
    source: options.Source = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME|FILE", help="Repeat for more. One alone brings all its variants.")
    ] = None,
    variant: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run this variant of each model that has it; repeat for more."),
    ] = None,
    quantity: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What is shown; repeat for more. Left out, population.")
    ] = None,
    sex: options.Sexes = None,
    ages: options.Ages = None,
    region: options.Regions = None,
    first_year: options.FirstYear = None,
    last_year: options.LastYear = None,
    horizon: options.Horizon = 50,
    draws: options.Draws = 2000,
    seed: options.Seed = None,
    out: options.Out = Path("comparison"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run several models or variants on the same data and random numbers. Writes one table and one figure."""
    check_size(horizon, draws)
    check_writable(out)
    data, saved = open_source(source)
    from bayespop.cli.terminal import exit_if_any, warn
    from bayespop.comparison import compare
    from bayespop.results.choices import choices
    from bayespop.running.progress import status_board

    models = [choose_model(name, None, saved) for name in model or [None]]  # type: ignore[list-item]
    chosen = _with_variants(models, variant) if variant else models[0] if len(models) == 1 else models
    asked = choices(quantity, sex=sex, ages=ages)
    _check_quantities(data, models[0], asked)
    if region and data.regions is None:
        raise InputError(f"{data.name} has no regions.\nLeave out --region, or name a regional data folder.")
    if region and data.regions:
        data.regions.select(region)
    with warnings.catch_warnings(), status_board(["compare"], True) as tell:
        warnings.simplefilter("ignore", ConvergenceWarning)  # said last, where it is seen
        tell["compare"]("fitting and projecting")
        years = {"first_year": first_year, "last_year": last_year}
        result = compare(chosen, saved or data, horizon, draws, seed, **years, workers=workers, scheduler=scheduler)
    _deliver(result, asked, region or None, out)
    for name, error in result.failures.items():
        warn(f"{name} failed: {error}")
    exit_if_any(result.failures.values())


def _with_variants(models: list[Model], variants: list[str]) -> list[Model]:
    """The named variants. A model with none of them runs as it is, and a lone variant runs beside its model."""
    known = {name for model in models for name in model.variants}
    for name in variants:
        check_choice("variant", name, known)
    chosen: list[Model] = []
    for model in models:
        chosen += [model.variant(name) for name in dict.fromkeys(variants) if name in model.variants] or [model]
    return chosen if len(chosen) > 1 else [*models, *chosen]


def _check_quantities(data: Data, model: Model, asked: list[Choice]) -> None:
    """Try them on the past, so that a slip is found before the fits and not after."""
    from bayespop.results.history import history
    from bayespop.results.quantities import Request, compute

    past = history(model._closed(data.between()))
    for choice in asked:
        compute(choice.quantity, Request(past, lambda: past, **choice.options))


def _deliver(result: Comparison, choices: list[Choice], region: list[str] | None, out: Path) -> None:
    import pandas as pd
    from matplotlib.figure import Figure

    from bayespop.cli.terminal import show, warn
    from bayespop.files import replacing
    from bayespop.inputs.export import write_table

    table, path = result.summary(region=region), out / "comparison.csv"
    write_table(table.round(4), path)  # kept even if a model lacks the quantity asked for
    asked = [result.summary(choice.quantity, **choice.options, region=region) for choice in choices]
    table = pd.concat([table, *asked]).drop_duplicates(["model", "quantity", "sex", "ages", "year"])
    write_table(table.round(4), path)
    if regional := next(iter(result.forecasts.values())).fit.data.regions is not None:
        write_table(result.summary("population", by="region", region=region).round(4), out / "regions.csv")
    figure = Figure(figsize=(8, 4.8 * len(choices)), layout="constrained")
    for row, choice in enumerate(choices, start=1):
        result.plot(choice.quantity, **choice.options, region=region, ax=figure.add_subplot(len(choices), 1, row))
    with replacing(out / "comparison.png") as draft:
        figure.savefig(draft, dpi=160)

    last = pd.concat(rows[rows.year == rows.year.max()] for rows in asked)
    last = last.drop(columns=["lower_95", "upper_95", *(name for name in ("sex", "ages") if last[name].nunique() == 1)])
    show(last.assign(fitted=[", ".join(result.sampled[name]) or "nothing" for name in last.model]))
    for name, forecast in result.forecasts.items():
        for note in forecast.notes:
            print(f"{name}: {note}")
    print(f"Wrote comparison.csv{', regions.csv' * regional} and comparison.png to {out} (seed {result.seed})")
    problems: dict[str, list[str]] = {}
    for name, forecast in result.forecasts.items():
        for problem in forecast.fit.problems:
            problems.setdefault(problem, []).append(name)
    for problem, names in problems.items():
        warn(f"{'; '.join(names)}: {problem}")
