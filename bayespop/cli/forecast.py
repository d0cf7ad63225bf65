"""bayespop forecast"""

from __future__ import annotations

import warnings
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayespop.cli import options
from bayespop.cli.delivery import deliver
from bayespop.cli.sources import check_writable, choose_model, open_source, saved_file
from bayespop.cli.system import command_line
from bayespop.errors import ConvergenceWarning, InputError, check_choice
from bayespop.limits import check_size

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from bayespop.fit import Fit
    from bayespop.forecast import Forecast
    from bayespop.inputs.data import Data
    from bayespop.model import Model

_SOURCES = "Data folders, or saved forecast.nc files whose fits are reused. Left out, the embedded example."
_KEEP = "With fit, forecast.nc is small: it leaves out the draws, which are projected again when they are needed."


def command(
    sources: Annotated[list[Path] | None, typer.Argument(metavar="[DATA]...", help=_SOURCES)] = None,
    model: options.ModelName = None,
    variant: options.Variant = None,
    first_year: options.FirstYear = None,
    last_year: options.LastYear = None,
    horizon: options.Horizon = 50,
    draws: options.Draws = 2000,
    seed: options.Seed = None,
    out: options.Out = Path("forecast"),
    max_age: Annotated[
        int | None, typer.Option(metavar="AGE", help="The open age group. Left out, the model's: 100.")
    ] = None,
    chance: Annotated[bool | None, typer.Option("--chance/--no-chance", help="Chance in births and deaths.")] = None,
    migration: Annotated[bool | None, typer.Option("--migration/--no-migration", help="Migration at all.")] = None,
    borrow: options.Borrow = None,
    reweight: Annotated[
        bool, typer.Option("--reweight", help="For new priors, reweight a saved fit's draws where that is reliable.")
    ] = False,
    outlines: options.Map = None,
    keep: Annotated[str, typer.Option(metavar="all|fit", help=_KEEP)] = "all",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit a model and forecast the population. Writes forecast.nc, summary.csv and report.html."""
    from bayespop.seeds import settle

    check_size(horizon, draws)
    check_choice("value of --keep", keep, ("all", "fit"))
    check_writable(out)
    settings = {"max_age": max_age, "chance": chance, "migration": migration}
    seed = settle(seed)

    def prepare(source: Path | None, folder: Path, progress: bool) -> partial[Forecast]:
        data, saved = _open_meanwhile(source, workers) if progress else open_source(source)
        from bayespop.projection.assumptions import check_assumptions
        from bayespop.projection.regions.stored import check_room
        from bayespop.projection.regions.views import check_views

        chosen = choose_model(model, variant, saved).replace(
            projection={k: v for k, v in settings.items() if v is not None}
        )
        check_assumptions(chosen, data.between(first_year, last_year).last_year + 1, horizon)
        check_views(chosen, data, (last_year or data.last_year) + 1)
        check_room(data, chosen, horizon, draws, folder if keep == "all" else None)
        if outlines is not None:  # a mistake in it is found now, not after the run
            from bayespop.report.maps import read_outlines

            read_outlines(outlines, data.regions)
        overwritten = source is not None and (saved_file(source) or source).resolve().parent == folder.resolve()
        if saved and overwritten and ((last_year or saved.data.last_year) < saved.data.last_year or migration is False):
            raise InputError(
                f"This run would replace {source} with one that holds less.\nChoose another folder with --out."
            )
        if reweight and saved is None:
            raise InputError("--reweight needs the draws of a saved fit.\nGive a forecast.nc, or leave the option out.")
        fitting: dict[str, Any] = {
            "first_year": first_year,
            "last_year": last_year,
            "reuse": saved,
            "progress": progress,
        }
        if borrow:
            fitting["borrow"] = [open_source(folder)[0] for folder in borrow]
        return partial(_run, chosen, data, horizon, draws, seed, workers if progress else None, fitting, reweight)

    if scheduler is None and len(sources or []) <= 1:
        flags: dict[str, Any] = {"model": model, "variant": variant, "first_year": first_year, "last_year": last_year}
        flags |= {"horizon": horizon, "draws": draws, "seed": seed, "borrow": borrow, "map": outlines} | settings
        flags |= {"reweight": reweight or None, "keep": None if keep == "all" else keep}
        source = sources[0] if sources else None
        with _head_start(source, model, workers):
            forecast = prepare(source, out, progress=True)()
        deliver(forecast, out, _command_line(sources or [], flags), outlines, keep, workers)
    else:
        _run_many(sources or [None], prepare, out, workers, scheduler, outlines, keep)


@contextmanager
def _head_start(source: Path | None, model: str | None, workers: int | None) -> Iterator[None]:
    """If the default model's three components are sure to be sampled, their processes start up beside this one."""
    from bayespop.running.jobs import cores
    from bayespop.running.starting import load
    from bayespop.running.workers import started_early

    sampled = model is None and (source is None or (source / "population.csv").exists())
    with started_early(min(cores(workers), 3) if sampled else 0, "bayespop.model", "bayespop.sampling.backend"):
        if source is None or source.exists():
            load("bayespop.saved")
        yield


def _open_meanwhile(source: Path | None, workers: int | None) -> tuple[Data, Fit | None]:
    """A saved fit takes as long to read as the projector and the report take to load, so both go on at once."""
    from bayespop.running.beside import beside
    from bayespop.running.jobs import cores

    if source is None or not saved_file(source) or cores(workers) == 1:
        return open_source(source)
    with beside(partial(open_source, source)) as opened:
        for module in ("bayespop.projection.compiled.year", "bayespop.report.html"):
            import_module(module)
        return opened()


def _command_line(sources: list[Path], flags: dict[str, Any]) -> str:
    """The command that repeats a run, with the seed even if none was given."""
    words = ["bayespop", "forecast", *map(str, sources)]
    for name, given in flags.items():
        flag = name.replace("_", "-")
        if isinstance(given, bool):
            words.append(f"--{flag}" if given else f"--no-{flag}")
        elif given is not None:
            for value in given if isinstance(given, list) else [given]:
                words += [f"--{flag}", str(value)]
    return command_line(words)


def _run(
    model: Model,
    data: Data,
    horizon: int,
    draws: int,
    seed: int,
    workers: int | None,
    fitting: dict[str, Any],
    reweight: bool,
    scheduler: str | None = None,
) -> Forecast:
    from bayespop.evaluation.experiments.shortcut import fit_by_reweighting
    from bayespop.running.progress import status_board
    from bayespop.running.workers import end_idle_workers

    with warnings.catch_warnings():
        # `deliver` says these last, where they are seen.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The donor ")
        sample = partial(model.fit, data, seed, workers=workers, **fitting)
        fit = fit_by_reweighting(fitting["reuse"], model, lambda reuse: sample(reuse=reuse)) if reweight else sample()
    end_idle_workers()
    if data.regions is not None:
        shown = fitting["progress"] or scheduler is not None
        return fit.forecast(horizon, draws, seed, workers=workers, scheduler=scheduler, progress=shown)
    with status_board(["projection"], fitting["progress"]) as tell:
        tell["projection"](f"{draws:,} paths of {horizon} years")
        return fit.forecast(horizon, draws, seed, workers=workers)


def _run_many(
    sources: Any,
    prepare: Callable[..., partial[Forecast]],
    out: Path,
    workers: int | None,
    scheduler: str | None,
    outlines: Path | None,
    keep: str,
) -> None:
    """Each population gets its own folder in `out`. One that fails is reported, and the others go on."""
    from bayespop.cli.terminal import exit_if_any, warn
    from bayespop.running.jobs import attempt
    from bayespop.running.workers import run_jobs

    folders = [out]
    if len(sources) > 1:
        folders = [out / (path.parent if path.name == "forecast.nc" else path).resolve().name for path in sources]
    names = [folder.name.casefold() for folder in folders]  # Windows and macOS do not tell Oslo from oslo
    if twice := [folder.name for folder in folders if names.count(folder.name.casefold()) > 1]:
        raise InputError(
            f"Two of the data folders are named '{twice[0]}', so their results would collide.\nRename one."
        )
    jobs = {}
    failures: dict[Path, Exception] = {}
    for source, folder in zip(sources, folders, strict=True):
        try:
            jobs[folder] = prepare(source, folder, progress=False)
        except InputError as error:
            failures[folder] = error
    # Regions would keep one worker busy for long, so their job runs here and hands its blocks to the cluster.
    regional = [folder for folder, job in jobs.items() if scheduler and job.args[1].regions]
    here = {folder: partial(jobs.pop(folder), scheduler) for folder in regional}
    in_turn = ((folder, attempt(job, alone=True)) for folder, job in here.items())
    for folder, result in chain(run_jobs(jobs, workers, scheduler), in_turn):
        try:
            if isinstance(result, Exception):
                raise result
            deliver(result, folder, outlines=outlines, keep=keep, workers=1)
        except Exception as error:
            failures[folder] = error
    for folder, failure in failures.items():
        warn(f"{folder.name} failed: {failure}")
    exit_if_any(failures.values())
