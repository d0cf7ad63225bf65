"""What a command must allow for in consoles, shells and signals, which differ between systems."""

import io
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# How a batch queue or `kill`, a closed terminal, and Windows's Ctrl+Break end a process.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def print_any_letter() -> None:
    """A letter that the console's code page lacks is shown as an escape, and does not end the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def tidying_when_ended() -> Iterator[None]:
    """Let a request to end unwind the command as Ctrl+C does, so that its drafts and workers go with it."""

    def end(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second request ends it at once
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if is_main and signal.getsignal(number) is signal.SIG_DFL]  # spares nohup
    for number in taken:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def command_line(words: list[str], windows: bool = os.name == "nt") -> str:
    """The words, quoted as this system's shell takes them."""
    return subprocess.list2cmdline(words) if windows else shlex.join(words)
