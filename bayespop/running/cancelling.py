"""Stop work whose answer is no longer wanted. Long loops ask `stop_if_cancelled` between their steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, TypeVar

T = TypeVar("T")
_unwanted: ContextVar[Event | None] = ContextVar("unwanted", default=None)


class Cancelled(Exception):
    """The work was stopped before its end."""


@contextmanager
def cancelled_by(event: Event) -> Iterator[None]:
    """The work inside raises `Cancelled` soon after the event is set."""
    token = _unwanted.set(event)
    try:
        yield
    finally:
        _unwanted.reset(token)


def stop_if_cancelled() -> None:
    """Outside `cancelled_by` it does nothing."""
    if (event := _unwanted.get()) is not None and event.is_set():
        raise Cancelled


def cancellable(work: Callable[..., T]) -> Callable[..., T]:
    """`work` for a pool's threads, so that it stops when the calling thread's work is cancelled."""
    context = copy_context()

    def checked(*arguments: Any) -> T:
        stop_if_cancelled()
        return work(*arguments)

    return lambda *arguments: context.copy().run(checked, *arguments)
