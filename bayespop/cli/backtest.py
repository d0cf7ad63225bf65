"""bayespop backtest"""

import re
import warnings
from pathlib import Path
from typing import Annotated

import typer

from bayespop.cli import options
from bayespop.cli.sources import check_writable, choose_model, open_source
from bayespop.errors import InputError

_ORIGINS = "Last years of data: 1994,2001 or 2011-2015 or, every fifth, 1990-2010:5. Left out, four recent ones."


def command(
    source: options.Source = None,
    model: options.ModelName = None,
    variant: options.Variant = None,
    origins: Annotated[list[str] | None, typer.Option(metavar="YEARS", help=_ORIGINS)] = None,
    horizon: options.Horizon = 10,
    first_year: options.FirstYear = None,
    window: Annotated[
        int | None, typer.Option(metavar="YEARS", help="Fit only this many years up to each origin.")
    ] = None,
    official: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past projections to score too: edition, year, population.")
    ] = None,
    borrow: options.Borrow = None,
    draws: options.Draws = 2000,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed gives the same draws, and lets a run resume.")
    ] = 1,
    out: options.Out = Path("backtest"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast from past years and score the results. Writes scores.csv and summary.csv; resumes if run again."""
    years = _years(",".join(origins)) if origins else None
    check_writable(out)
    data, saved = open_source(source)
    from bayespop.cli.terminal import exit_if_any
    from bayespop.evaluation.backtests.backtest import backtest
    from bayespop.inputs.export import write_table
    from bayespop.sampling.planning import inherited_donors

    chosen = choose_model(model, variant, saved)
    donors = [open_source(folder)[0] for folder in borrow] if borrow else inherited_donors(chosen, saved)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(At origin|Origin) ")  # the result says these last, where they are seen
        result = backtest(
            data,
            chosen,
            origins=years,
            horizon=horizon,
            draws=draws,
            seed=seed,
            first_year=first_year,
            window=window,
            borrow=donors,
            official=official,
            keep=out / "cases",
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    write_table(result.scores.round(5), out / "scores.csv")
    write_table(result.summary().round(5), out / "summary.csv")
    if data.regions:
        write_table(result.summary("region").round(5), out / "regions.csv")
    print(result, f"Wrote scores.csv{', regions.csv' * bool(data.regions)} and summary.csv to {out}", sep="\n")
    exit_if_any(result.failures.values())


def _years(text: str) -> list[int]:
    years: list[int] = []
    for part in re.split(r"[,;\s]+", re.sub(r"\s*([-–:])\s*", r"\1", text).strip(",; ")):
        match = re.fullmatch(r"(\d{4})(?:[-–](\d{4})(?::([1-9]\d?))?)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"The origins '{text}' were not understood.\nWrite 1994,2001 or 2011-2015 or 1990-2010:5.")
        years += range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
    return years
