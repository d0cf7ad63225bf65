"""From command-line arguments to data, a model and perhaps an earlier fit."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bayespop.errors import InputError
from bayespop.files import shipped

if TYPE_CHECKING:
    from bayespop.fit import Fit
    from bayespop.inputs.data import Data
    from bayespop.model import Model


def or_example(source: Path) -> Path:
    """The shipped example of this name, if nothing here has it."""
    if source.exists() or source.name != str(source) or not (shipped("data") / source).is_dir():
        return source
    print(f"There is no folder {source} here, so the shipped example of that name is used.", file=sys.stderr)
    return shipped("data") / source


def open_source(source: Path | None) -> tuple[Data, Fit | None]:
    """The data in a folder, or the data and fit in a saved forecast."""
    if source is not None and not (source := or_example(source)).exists():
        raise InputError(f"There is no folder or file {source}.\nGive a data folder or a saved forecast.nc.")
    if source is not None and saved_file(source):
        from bayespop.saved import load_fit

        fit = load_fit(source)
        return fit.data, fit
    from bayespop.inputs.examples import example
    from bayespop.inputs.folder import read_data

    return example() if source is None else read_data(source), None


def saved_file(source: Path) -> Path | None:
    """The saved forecast that a DATA argument means: the file itself, or the one in a folder of results."""
    if source.is_file():
        return source
    if (source / "population.csv").exists() or not (source / "forecast.nc").is_file():
        return None
    from bayespop.inputs.collect import folder_files

    tables = folder_files(source).keys()  # one or two of them may be exports of the result
    whole = {"population", "deaths"} <= tables and {"births", "fertility_rates"} & tables
    return None if whole else source / "forecast.nc"


def choose_model(name: str | None, variant: str | None, saved: Fit | None) -> Model:
    """The named model, or else the saved fit's, or else the default."""
    from bayespop.model import Model

    if name is not None:
        return Model.load(name, variant)
    model = Model() if saved is None else saved.model
    if variant is not None and not model.variants:
        raise InputError(f"The model '{model.name}' has no variants.\nGive the file that has '{variant}' with --model.")
    return model if variant is None else model.variant(variant)


def check_writable(folder: Path) -> None:
    """Find out before a long run, not after it, that its results cannot be written."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written to.\nChoose another with --out.")
