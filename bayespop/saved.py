"""Saved results, opened as the public values."""

from pathlib import Path

from bayespop.fit import Fit, public_fit, public_forecast
from bayespop.forecast import Forecast
from bayespop.model import Model
from bayespop.results.result_file import read_fit, read_result


def load(path: str | Path) -> Forecast:
    """Read a saved forecast. Its `fit` makes new forecasts without sampling."""
    return public_forecast(read_result(path, Model))


def load_fit(path: str | Path) -> Fit:
    """Read only the fit, which is a small part of the file."""
    return public_fit(read_fit(path, Model))
