"""A patient HTTP client that keeps each finished reply, so that a failed download can resume."""

import datetime
import hashlib
import json
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import httpx

from bayespop import __version__
from bayespop.errors import InputError
from bayespop.files import replacing
from bayespop.inputs.text import MAX_FILE_BYTES

KEEP_SECONDS = 24 * 3600  # older parts may belong to another revision of the table


@dataclass(frozen=True)
class Patience:
    attempts: int = 5
    timeout: float = 60  # seconds of silence; a whole reply may take five times as long
    first_wait: float = 2  # doubles with each attempt
    longest_wait: float = 120

    def wait(self, attempt: int) -> float:
        """Seconds to wait after a failed attempt, unless the service asks for another wait."""
        return min(self.first_wait * 2 ** (attempt - 1), self.longest_wait)

    def pause(self, attempt: int, wait: float, problem: str, progress: Callable[[str], None]) -> bool:
        """Wait for the next attempt, if there is to be one."""
        if wait > self.longest_wait or attempt == self.attempts:
            return False
        progress(f"The service {problem}; trying again in {wait:.0f} s")
        time.sleep(wait)
        return True

    def giving_up(self, url: str, attempt: int, wait: float, problem: str, kept: str) -> InputError:
        """The error that ends a download."""
        problem += f" and asks for a wait of {wait:,.0f} s" if wait > self.longest_wait else ""
        return InputError(
            f"{without_password(url)} {problem}; stopped after {attempt} attempt{'s' * (attempt > 1)}.\n"
            f"Check the connection and run the same command again: it keeps {kept}."
        )


class Refused(InputError):
    """The service will not answer this request, however often it is asked."""


class TooLarge(InputError):
    """The service refused or queued a request because of its size."""


def connect(patience: Patience) -> httpx.Client:
    return httpx.Client(timeout=patience.timeout, headers={"User-Agent": f"bayespop/{__version__}"})


def without_password(url: str) -> str:
    """An address that may be shown and saved."""
    return str(httpx.URL(url).copy_with(userinfo=b""))


def asked_wait(header: str | None) -> float | None:
    """Retry-After in seconds, whether it is a number or a date."""
    if header is None or header.strip().isdecimal():
        return None if header is None else float(header)
    try:
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
    except ValueError:
        return None


def _notices(reply: Any) -> list[dict]:
    """The errors and warnings in a reply of Eurostat's, or the title of a problem in one of PxWeb's."""
    keys = ["error", "warning"] + ["title"] * (isinstance(reply, dict) and "variables" not in reply)
    given = [reply.get(key) or [] for key in keys] if isinstance(reply, dict) else []
    listed = [notice for some in given for notice in (some if isinstance(some, list) else [some])]
    return [notice if isinstance(notice, dict) else {"label": notice} for notice in listed]


class Client:
    """Asks one thing at a time, and no more than `calls` things in `window` seconds."""

    def __init__(self, parts: Path, patience: Patience, progress: Callable[[str], None]) -> None:
        self.parts, self.patience, self.progress = parts, patience, progress
        self.calls, self.window = 1, 0.0
        self.used: dict[Path, None] = {}
        self._asked: deque[float] = deque()
        self._http = connect(patience)

    def close(self) -> None:
        self._http.close()

    def ask(
        self,
        url: str,
        check: Callable[[Any], Any],
        body: dict | None = None,
        *,
        wait_in_queue: bool = False,
        passing: Collection[int] = (),
    ) -> Any:
        """What `check` makes of the JSON reply to a GET, or to a POST of `body`.

        A reply that `check` cannot use counts as a failed attempt, and is not kept. So does a status
        among `passing`.
        """
        part = self.parts / f"{hashlib.sha256(json.dumps([url, body]).encode()).hexdigest()[:20]}.json"
        try:
            if time.time() - part.stat().st_mtime < KEEP_SECONDS:
                result = check(json.loads(part.read_bytes())["reply"])
                self.used[part] = None
                return result
        except (OSError, ValueError, LookupError, TypeError):
            pass  # not downloaded yet, or damaged since
        reply, result = self._insist(url, check, body, wait_in_queue, passing)
        record = {"url": without_password(url), "body": body, "date": str(datetime.date.today()), "reply": reply}
        with replacing(part) as draft:
            draft.write_text(json.dumps(record), encoding="utf-8")
        self.used[part] = None
        return result

    def _insist(
        self, url: str, check: Callable[[Any], Any], body: dict | None, wait_in_queue: bool, passing: Collection[int]
    ) -> tuple[Any, Any]:
        place = without_password(url.partition("?")[0])
        for attempt in range(1, self.patience.attempts + 1):
            wait = self.patience.wait(attempt)
            try:
                status, headers, reply = self._send(url, body)
            except httpx.HTTPError as error:
                problem = f"did not answer ({str(error) or type(error).__name__})"
            else:
                said = "; ".join(str(notice.get("label", "")) for notice in _notices(reply))[:300]
                problem = f"answered {status}{f' ({said!r})' if said else ''}"
                queued = "ASYNCHRONOUS_RESPONSE" in said
                if queued and wait_in_queue:
                    problem = "has queued the request"
                elif queued or status == 413 or (status == 403 and body) or "too many cells" in said.lower():
                    raise TooLarge(f"{place} {problem}, even to the smallest request.\nTry again later.")
                elif status in (408, 429) or status >= 500:
                    asked = asked_wait(headers.get("Retry-After"))
                    wait = max(wait, self.window) if asked is None else asked
                elif status in passing:
                    pass
                elif status != 200 or (isinstance(reply, dict) and reply.get("error")):
                    moved = f" and points to {headers['Location']!r}" if "Location" in headers else ""
                    raise Refused(
                        f"{place} {problem}{moved}.\nCheck the country's code and --url; the table may have moved."
                    )
                else:
                    try:
                        return reply, check(reply)
                    except (ValueError, LookupError, TypeError, AttributeError):
                        problem = "answered with something other than the table"
            if not self.patience.pause(attempt, wait, problem, self.progress):
                break
        raise self.patience.giving_up(place, attempt, wait, problem, "the finished parts for a day")

    def _send(self, url: str, body: dict | None) -> tuple[int, httpx.Headers, Any]:
        while len(self._asked) >= self.calls:
            time.sleep(max(self._asked.popleft() + self.window - time.monotonic(), 0))
        content, deadline = bytearray(), time.monotonic() + 5 * self.patience.timeout
        try:
            with self._http.stream("POST" if body else "GET", url, json=body) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > MAX_FILE_BYTES:
                        raise Refused(f"{url} sent more than {MAX_FILE_BYTES // 2**20} MB.\nCheck --url.")
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("the reply is too slow")
        finally:
            self._asked.append(time.monotonic())  # the service counted it no later than this
        try:
            return response.status_code, response.headers, json.loads(content)
        except (ValueError, RecursionError):
            return response.status_code, response.headers, None


def each_table(client: Client, kinds: Iterable[str], get: Callable[[str], Any]) -> tuple[dict[str, Any], list[str]]:
    """What `get` downloads for each kind of table, and why any optional one is absent."""
    tables, absent = {}, []
    for kind in kinds:
        client.progress(f"Downloading {kind}")
        try:
            tables[kind] = get(kind)
        except Refused as error:
            if kind != "migration":
                raise
            absent.append(str(error).splitlines()[0])
    return tables, absent
