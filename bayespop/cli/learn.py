"""bayespop learn"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from bayespop.cli import options
from bayespop.cli.sources import check_writable
from bayespop.errors import ConvergenceWarning, InputError


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="Data folders, or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model file to write.")],
    last_year: options.LastYear = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Learn the default model's priors from three or more populations, and write them as a model file."""
    if out.is_dir():
        raise InputError(f"{out} is a folder.\nGive --out the name of a file, such as {out / 'learned.toml'}.")
    check_writable(out.parent)
    from bayespop.cli.terminal import warn
    from bayespop.learning import learn

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", ConvergenceWarning)
        model = learn(folders, last_year, out=out, seed=seed, workers=workers, scheduler=scheduler, progress=True)
    for warning in seen:
        if warning.category is ConvergenceWarning:
            warn(str(warning.message))
    print(f"{model.description}, are in {out}. Forecast with them by --model {out}.")
