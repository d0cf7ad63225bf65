"""Where shipped files lie, and how files are written without harming earlier ones."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayespop.errors import InputError

_DRAFT, _EARLIER = ".bayespop-draft-", "earlier"
_PAUSES = (0.05, 0.15, 0.4) if os.name == "nt" else ()  # seconds
_ADVICE = "Choose a folder that you can write to and that has room, and close any of its files that are open."
_in_use: set[str] = set()  # on a network disk, a process's locks do not hold against its own threads


def shipped(folder: str) -> Path:
    """The `models` or `data` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a temporary name to write to, and move it over `path` only if the writing succeeds."""
    path = Path(path)
    try:
        with _drafting(path.parent) as draft:
            yield draft / path.name
            _move(draft / path.name, path)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror or error}.\n{_ADVICE}") from error


@contextmanager
def updating(folder: Path, removed: Sequence[str] = (), rescue: bool = False) -> Iterator[Path]:
    """Give an empty folder to write to, and move all of its files into `folder`, or none.

    The files named in `removed` go at the same time. With `rescue`, files that were written but cannot
    take their places are kept in a new folder within, since they took long to make.
    """
    existed, fate = folder.exists(), "Nothing in it was changed."
    try:
        with _drafting(folder if existed else folder.parent) as draft:
            (new := draft / "new").mkdir()
            yield new
            if not folder.exists():
                _move(new, folder)
                return
            try:
                _exchange(new, folder, removed, draft / _EARLIER)
            except OSError:
                if rescue:
                    with suppress(OSError):
                        kept = new.rename(folder / f"new-{draft.name.removeprefix(_DRAFT)}")
                        fate = f"Its files are as they were, and the new ones are in {kept}."
                raise
    except OSError as error:
        raise InputError(f"{folder} could not be written: {error.strerror or error}. {fate}\n{_ADVICE}") from error


def _exchange(new: Path, folder: Path, removed: Sequence[str], earlier: Path) -> None:
    """Set the old files aside and bring in the new. If one will not move, as an open one on Windows, undo it all."""
    names = sorted(path.name for path in new.iterdir())
    earlier.mkdir()
    plan = [(folder / name, earlier / name) for name in dict.fromkeys([*names, *removed]) if (folder / name).is_file()]
    done = []
    try:
        for move in plan + [(new / name, folder / name) for name in names]:
            _move(*move)
            done.append(move)
    except BaseException:
        for origin, target in reversed(done):
            _move(target, origin)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _move(origin: Path, target: Path) -> None:
    """On Windows a virus scanner or the search index may hold a new file for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(origin, target)
        time.sleep(pause)
    os.replace(origin, target)


@contextmanager
def _drafting(folder: Path) -> Iterator[Path]:
    """A hidden folder within `folder`, locked while it is in use. The system frees a killed process's locks."""
    folder.mkdir(parents=True, exist_ok=True)
    for other in folder.glob(f"{_DRAFT}{'[0-9a-f]' * 8}"):
        if other.name not in _in_use and (abandoned := _lock(other)):
            _discard(other, abandoned)
    draft = folder / f"{_DRAFT}{uuid.uuid4().hex[:8]}"
    _in_use.add(draft.name)
    lock = _lock(draft)
    try:
        draft.mkdir()
        yield draft
    finally:
        _discard(draft, lock)
        _in_use.discard(draft.name)


def _lock(draft: Path) -> Any:
    """The draft's lock; None if a living process has it, or if this file system has no locks."""
    from filelock import FileLock

    lock = FileLock(f"{draft}.lock", timeout=0)
    with suppress(OSError, NotImplementedError):
        lock.acquire()
    return lock if lock.is_locked else None


def _discard(draft: Path, lock: Any) -> None:
    """Remove a draft, but first put back any file that was set aside and that nothing has replaced."""
    with suppress(OSError):
        for path in (draft / _EARLIER).glob("*"):
            if not (draft.parent / path.name).exists():
                path.rename(draft.parent / path.name)
        shutil.rmtree(draft, ignore_errors=True)
    if lock is not None:
        lock.release()
    with suppress(OSError):
        os.unlink(f"{draft}.lock")
