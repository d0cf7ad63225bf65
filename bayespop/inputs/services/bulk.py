"""Large gzip files, streamed into the user's cache folder. A file gets its name there only once it is whole."""

import gzip
import hashlib
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import httpx
from filelock import FileLock
from platformdirs import user_cache_path
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

from bayespop.errors import InputError
from bayespop.inputs.services.client import Patience, Refused, asked_wait, connect, without_password

LARGEST = 2**30  # bytes; ten times the largest file expected


def progress_bar(label: str) -> Progress:
    """A bar of bytes on the terminal. A log gets its last state as one line."""
    columns = TextColumn(label, markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    return Progress(*columns, console=Console(stderr=True))


def cache_folder(url: str) -> Path:
    """Where the files from one address are kept, apart from those of a mirror."""
    return user_cache_path("bayespop") / "downloads" / hashlib.sha256(without_password(url).encode()).hexdigest()[:12]


def _is_whole(path: Path) -> bool:
    """Whether gzip's checksums hold to the end. A server that states no length can stop short without an error."""
    try:
        with gzip.open(path) as file:
            while file.read(2**22):
                pass
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False
    return path.stat().st_size > 0


def _receive(response: httpx.Response, file: BinaryIO, label: str) -> None:
    if response.status_code == 200:  # the whole file, even if only its rest was asked for
        file.truncate(0)
    had, length = file.seek(0, os.SEEK_END), response.headers.get("Content-Length", "")
    with progress_bar(label) as bar:
        task = bar.add_task("", completed=had, total=had + int(length) if length.isdecimal() else None)
        for chunk in response.iter_raw():  # as sent: some servers label a gzip file as gzip-encoded
            bar.advance(task, file.write(chunk))
            if file.tell() > LARGEST:
                raise Refused(f"The service sent more than {LARGEST // 2**20:,} MB for one file.\nCheck --url.")


def _download(url: str, part: Path, label: str, patience: Patience, progress: Callable[[str], None]) -> None:
    version = None  # of the file whose beginning `part` holds, if the service can go on from there
    for attempt in range(1, patience.attempts + 1):
        wait, headers = patience.wait(attempt), {"Accept-Encoding": "identity"}
        if version:
            headers |= {"Range": f"bytes={part.stat().st_size}-", "If-Range": version}
        try:
            with connect(patience) as http, http.stream("GET", url, headers=headers, follow_redirects=True) as response:
                status, problem = response.status_code, f"answered {response.status_code}"
                if status in (200, 206):
                    with part.open("ab") as file:
                        version = response.headers.get("ETag") or response.headers.get("Last-Modified")
                        _receive(response, file, label)
                    if _is_whole(part):
                        return
                    version, problem = None, "answered with something other than the whole file"
                elif status == 416:
                    version = None
                elif status in (408, 429) or status >= 500:
                    wait = asked_wait(response.headers.get("Retry-After")) or wait
                else:
                    raise Refused(
                        f"{without_password(url)} {problem}.\nThe files may have moved: give their new folder with "
                        "--url, or download them yourself and name their folder with --from."
                    )
        except httpx.HTTPError as error:
            problem = f"did not send the whole file ({str(error) or type(error).__name__})"
        if not patience.pause(attempt, wait, problem, progress):
            break
    raise patience.giving_up(url, attempt, wait, problem, "the files that are whole")


def cached(url: str, name: str, label: str, patience: Patience, progress: Callable[[str], None]) -> Path:
    """The file `name` from the folder at `url`, downloaded unless it is in the cache."""
    path = cache_folder(url) / name
    part = path.with_name(f".{name}.part")
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(path.parent / ".lock"):  # two countries may be fetched at once
                try:
                    if not path.exists():
                        _download(f"{url}/{name}", part, label, patience, progress)
                        os.replace(part, path)
                finally:
                    part.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}.\n"
            "Make room there, or download the files yourself and name their folder with --from."
        ) from error
    return path
