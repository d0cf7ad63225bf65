"""Show what each part of a long job is doing, wherever it runs."""

import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.text import Text

Tell = Callable[[str], None]
_QUIET_SECONDS = 5  # between lines in a log, where they cannot be redrawn
_listener: ContextVar[Callable[[str, str], None] | None] = ContextVar("listener", default=None)


def _write(path: Path, status: str) -> None:
    with suppress(OSError):
        path.write_text(status, encoding="utf-8")


def _ignore(status: str) -> None:
    """Hear of progress and show nothing."""


def _with_bar(status: str) -> str:
    """A status that ends in a percentage, with a bar before it."""
    return re.sub(r"(\d+)%$", lambda done: f"[{'#' * (int(done[1]) // 10):<10}] {done[0]}", status)


@contextmanager
def reported_to(listener: Callable[[str, str], None]) -> Iterator[None]:
    """Inside, `listener` hears each part's name and status in place of the terminal."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def status_board(names: list[str], show: bool) -> Iterator[dict[str, Tell]]:
    """For each name, a function that sets its status. It works from another process too, by way of a file."""
    if (listener := _listener.get()) is not None:
        yield {name: partial(listener, name) for name in names}
        return
    if not show or not names:
        yield dict.fromkeys(names, _ignore)
        return
    console, started, finished = Console(stderr=True), time.monotonic(), threading.Event()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # Windows cannot remove an open file
        files = {name: Path(folder, str(index)) for index, name in enumerate(names)}
        for path in files.values():
            _write(path, "waiting")

        def line() -> Text:
            states = "; ".join(f"{name}: {_with_bar(path.read_text(encoding='utf-8'))}" for name, path in files.items())
            return Text(f"{time.monotonic() - started:4.0f} s  {states}")

        def log() -> None:
            while not finished.wait(_QUIET_SECONDS):
                console.print(line(), soft_wrap=True)

        tellers: dict[str, Tell] = {name: partial(_write, path) for name, path in files.items()}
        if console.is_terminal or console.is_jupyter:
            with Live(get_renderable=line, console=console, transient=True):
                yield tellers
            return
        logger = threading.Thread(target=log, daemon=True)
        logger.start()
        try:
            yield tellers
        finally:
            finished.set()
            logger.join()
