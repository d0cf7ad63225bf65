"""Serve a workbench on the loopback address."""

from __future__ import annotations

import secrets
import socket
from contextlib import suppress
from pathlib import Path
from threading import Thread

from waitress import create_server

from bayespop.errors import InputError
from bayespop.evaluation.diagnostics.arviz_compat import prepare_for_threads
from bayespop.explore.app import create_app
from bayespop.explore.engine import QUICK_DRAWS, Engine
from bayespop.explore.guard import LARGEST_REQUEST
from bayespop.explore.workbench import Workbench
from bayespop.fit import public_fit
from bayespop.model import Model
from bayespop.results.result_file import read_run
from bayespop.running.jobs import one_thread

MOST_DRAWS = 4000  # several forecasts are held at once, and a meeting waits for each


def open_workbench(source: Path, workers: int | None = None) -> Workbench:
    """Read the fit, the horizon, the number of draws and the seed. The file is closed again, and never written."""
    fit, horizon, draws, seed = read_run(source, Model)
    engine = Engine(public_fit(fit), horizon, min(max(draws, QUICK_DRAWS), MOST_DRAWS), seed, workers)
    return Workbench(engine, str(source))


class Server:
    """Listens as soon as it is made. `address` includes the token; port 0 takes any free port."""

    def __init__(self, bench: Workbench, port: int = 0) -> None:
        prepare_for_threads()
        self.bench, token = bench, secrets.token_urlsafe(24)
        app = create_app(bench, token)
        try:
            self.listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}.\nChoose another with --port, or leave the option out."
            ) from None
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}/?token={token}"
        limits = {"max_request_body_size": LARGEST_REQUEST, "max_request_header_size": 4 * LARGEST_REQUEST}
        self._server = create_server(app, sockets=[self.listener], threads=16, ident="bayespop", **limits)

    def run(self) -> None:
        """Answer until interrupted or stopped."""
        try:
            with one_thread():  # or one request, in ending, would lift the limit that another has set
                Thread(target=self._first_forecast, daemon=True).start()
                self._server.run()
        finally:
            self.bench.outdated.set()
            self.bench.close()

    def _first_forecast(self) -> None:
        """While the browser loads the page. If it fails, the page's own request says why."""
        with suppress(InputError):
            self.bench.engine.forecast(self.bench.engine.own, full=False)

    def stop(self) -> None:
        """End `run`, from another thread."""
        self._server.task_dispatcher.shutdown()
        self._server.trigger.pull_trigger(lambda: self._server.asyncore.close_all(self._server._map))
