"""Serve a workbench on the loopback address."""

from __future__ import annotations

import secrets
import socket
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import cast

from waitress import create_server
from werkzeug.local import LocalProxy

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
    """Listens as soon as it is made. `address` includes the token; port 0 takes any free port.

    The page is served at once, so that the browser loads its charts' library while `opening` reads the fit.
    """

    def __init__(self, opening: Callable[[], Workbench], name: str, port: int = 0) -> None:
        self._opening, token = opening, secrets.token_urlsafe(24)
        self._stopped = Event()
        self._bench: Future[Workbench] = Future()
        app = create_app(cast(Workbench, LocalProxy(self._bench.result)), name, token)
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
        """Answer until interrupted or stopped. If the workbench cannot be opened, that is raised here."""
        with one_thread():  # or one request, in ending, would lift the limit that another has set
            Thread(target=self._server.run, daemon=True).start()
            try:
                prepare_for_threads()
                self._bench.set_result(bench := self._opening())
            except BaseException as error:
                self._bench.set_exception(error)
                self.stop()
                raise
            try:
                with suppress(InputError):  # the page's own request says why
                    bench.engine.forecast(bench.engine.own, full=False)
                while not self._stopped.wait(1):  # without a limit, Windows would not hear Ctrl+C
                    pass
            finally:
                bench.outdated.set()
                bench.close()

    def stop(self) -> None:
        """End `run`, from another thread."""
        self._server.task_dispatcher.shutdown()
        self._server.trigger.pull_trigger(lambda: self._server.asyncore.close_all(self._server._map))
        self._stopped.set()
