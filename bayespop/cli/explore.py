"""bayespop explore"""

import gc
import signal
import webbrowser
from contextlib import suppress
from functools import partial
from threading import Thread
from typing import Annotated

from typer import Option

from bayespop.cli import options
from bayespop.errors import InputError

_EXTRA = ("cachetools", "flask", "plotly", "tomlkit", "waitress", "werkzeug")


def command(
    saved: options.Saved,
    port: Annotated[
        int, Option(min=0, max=65535, show_default=False, metavar="N", help="Left out, any free port.")
    ] = 0,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page in your browser.")] = True,
    workers: options.Workers = None,
) -> None:
    """Try out views and priors on a saved forecast, in the browser. The file is never changed."""
    from bayespop.running.jobs import cores

    gc.disable()  # loading makes very many lasting objects, which each collection would search through
    try:
        from bayespop.explore.server import Server, open_workbench
        from bayespop.results.result_file import read_name

        server = Server(partial(open_workbench, saved, cores(workers)), read_name(saved), port)
        gc.freeze()
    except ModuleNotFoundError as error:
        if error.name not in _EXTRA:
            raise
        raise InputError(
            f"The workbench needs {error.name}, which is not installed.\n"
            'Install bayespop with its `explore` extra: in a clone, pip install ".[explore]".'
        ) from None
    finally:
        gc.enable()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a refit's process ends with this one
    print(f"The workbench is at {server.address}")
    print("Press Ctrl+C to end it. Download the scenarios that you want to keep first.", flush=True)
    if browser:  # some browsers do not return until they are closed
        Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
