"""One origin of a backtest: a job that holds no later data, and whose result can be kept."""

from __future__ import annotations

import hashlib
import json
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from bayespop.components import fingerprint
from bayespop.components.specification import Specification
from bayespop.errors import ConvergenceWarning
from bayespop.evaluation.backtests import regions
from bayespop.evaluation.backtests.scores import measure
from bayespop.files import replacing
from bayespop.inputs.data import TABLES, Data
from bayespop.projection.regions.stored import check_room
from bayespop.projection.run import run_forecast
from bayespop.sampling.fitting import fit_model


@dataclass(frozen=True, eq=False)
class Case:
    """Everything that decides one forecast from the past. `data` and `donors` end at the origin."""

    model: Specification
    data: Data
    donors: tuple[Data, ...]
    horizon: int
    draws: int
    seed: int

    def check(self) -> None:
        """Raise InputError now, before any sampling, if the data will not do."""
        closed = self.model._closed(self.data)
        for kind, component in self.model.components.items():
            if self.model.projection.uses(kind):
                component.check(component.window(closed))
        if self.data.regions:
            self.model.regions.window(closed)
            check_room(self.data, self.model, self.horizon, self.draws)

    def run(self, workers: int | None = None) -> xr.Dataset:
        """The scored `draws`, and any `regions`'. The attributes `unconverged` and `doubts` say what was amiss."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the backtest says it, wherever this runs
            fit = fit_model(self.model, self.data, self.seed, None, self.donors or None, None, workers, False)
        tree = run_forecast(fit, self.horizon, self.draws, self.seed, workers)[0]
        draws = xr.Dataset({"draws": measure(tree)} | ({"regions": regions.measure(tree)} if fit.data.regions else {}))
        unconverged = [f"{kind} ({figures})" for kind, figures in fit.convergence.items() if not figures.converged]
        return draws.assign_attrs(unconverged="; ".join(unconverged), doubts=" ".join(fit.warnings))

    def kept(self, folder: Path) -> xr.Dataset | None:
        """The result of an earlier run of this very case. A damaged file counts as none."""
        with suppress(OSError, KeyError, ValueError):
            draws = xr.load_dataset(self._path(folder), engine="h5netcdf")
            return draws if "draws" in draws else None
        return None

    def keep(self, draws: xr.Dataset, folder: Path) -> None:
        """Write the result, whole or not at all."""
        with replacing(self._path(folder)) as draft:
            draws.to_netcdf(draft, engine="h5netcdf")

    def _path(self, folder: Path) -> Path:
        settings = self.model.model_dump(mode="json", exclude={"name", "description", "variants"})
        code = [
            fingerprint.of_bayespop(),
            *(fingerprint.of_own_code(type(its)) for its in self.model.components.values()),
        ]
        figures = [_figures(data) for data in (self.data, *self.donors)]
        key = json.dumps([settings, code, figures, self.horizon, self.draws, self.seed], sort_keys=True)
        return folder / f"{self.data.last_year}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nc"


def _figures(data: Data) -> list[Any]:
    tables = [getattr(data, name) for name in TABLES]
    tables = [table.to_dataset(name="figures") if isinstance(table, xr.DataArray) else table for table in tables]
    regional = data.regions and data.regions.digest()
    return [
        list(map(int, data.breaks)),
        regional,
        *(None if table is None else table.drop_attrs().to_dict() for table in tables),
    ]
