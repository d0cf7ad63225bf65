"""Hartmann's (2004) Fourier simulation of net migration."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import xarray as xr

from bayespop.components.migration.totals import NetTotals, net_totals
from bayespop.inputs.data import Data


class FourierMigration(NetTotals):
    """The past n years' Fourier series with its phases drawn anew:

    net[t] = mean + sum_k amplitude[k] cos(2 pi k t / n + phase[k]),   phase[k] ~ Uniform(0, 2 pi)

    Every path has exactly the past's variance and spectrum over n years, and then repeats itself.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "fourier"

    def build(self, data: Data) -> None:
        return None

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        past = net_totals(data).dropna("year").values
        swings = random_phases(past, posterior.sizes["draw"], rng)[:, np.arange(horizon) % len(past)]
        return self.by_sex_and_age(swings + (past.mean() if self.mean is None else self.mean), data)


def random_phases(series: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Series (draw, year) with this one's amplitudes, random phases and a mean of zero."""
    spectrum = np.fft.rfft(series - series.mean())
    turns = np.exp(2j * np.pi * rng.random((draws, len(spectrum))))
    if len(series) % 2 == 0:
        turns[:, -1] = np.sign(turns[:, -1].real)  # a two-year wave has only a sign
    return np.fft.irfft(spectrum * turns, len(series))
