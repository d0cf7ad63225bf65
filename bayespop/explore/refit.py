"""Sample one component again, in a process of its own so that it can be stopped at any moment."""

from __future__ import annotations

import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Thread

import xarray as xr
from joblib.externals.loky import ProcessPoolExecutor

from bayespop.errors import ConvergenceWarning
from bayespop.evaluation.experiments.shortcut import fit_by_reweighting
from bayespop.fit import Fit
from bayespop.model import Model
from bayespop.running.progress import reported_to


class Refit:
    """One running refit. `state` goes from running to done, failed or cancelled."""

    def __init__(self, saved: Fit, model: Model, kind: str, seed: int, deliver: Callable[[xr.DataTree], None]) -> None:
        self.kind, self.state, self.error = kind, "running", ""
        self._started, self._folder = time.monotonic(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._status = Path(self._folder.name, "status")
        self._pool = ProcessPoolExecutor(1)
        model = saved.model.model_copy(update={kind: getattr(model, kind)})
        future = self._pool.submit(_sample, saved, model, kind, seed, self._status)
        self._watcher = Thread(target=self._finish, args=(future, deliver), daemon=True)
        self._watcher.start()

    @property
    def seconds(self) -> float:
        """The time since it started."""
        return time.monotonic() - self._started

    @property
    def status(self) -> str:
        """What the sampler is doing, such as "sampling 40%"."""
        with suppress(OSError):
            return self._status.read_text(encoding="utf-8")
        return "starting"

    def cancel(self) -> None:
        """End the process. The scenario stays as it was."""
        if self.state == "running":
            self.state = "cancelled"
            self._pool.shutdown(wait=True, kill_workers=True)
            self._watcher.join()

    def _finish(self, future: Future[xr.DataTree], deliver: Callable[[xr.DataTree], None]) -> None:
        try:
            posterior = future.result()
            if self.state == "running":
                deliver(posterior)
                self.state = "done"
        except Exception as error:
            if self.state == "running":
                self.error, self.state = str(error) or type(error).__name__, "failed"
        if self.state != "cancelled":
            self._pool.shutdown(wait=False)
        self._folder.cleanup()


def _sample(saved: Fit, model: Model, kind: str, seed: int, status: Path) -> xr.DataTree:
    def tell(_: str, doing: str) -> None:
        with suppress(OSError):
            status.write_text(doing, encoding="utf-8")

    with reported_to(tell), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the page says it
        sample = partial(model.fit, saved.data, seed, workers=1)
        return fit_by_reweighting(saved, model, lambda reuse: sample(reuse=reuse))[kind]
