"""Downloading a current data folder from a statistical office."""

import io
import json
import re
import shutil
import zipfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import httpx

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.collect import read_tables
from bayespop.inputs.importing import write_folder
from bayespop.inputs.options import Options
from bayespop.inputs.services import eurostat, iceland
from bayespop.inputs.services.client import Client, Patience
from bayespop.inputs.tables import Reading

SERVICES = {"iceland": (iceland.URL, iceland.CREDIT), "eurostat": (eurostat.URL, eurostat.CREDIT)}


def _check(service: str, country: str | None, url: str | None, folder: Path) -> None:
    if service not in SERVICES:
        raise InputError(f"There is no service {service!r}.\n{did_you_mean(service, SERVICES)}")
    if service == "eurostat" and not re.fullmatch(r"[A-Za-z]{2}(_[A-Za-z]+)?", country or ""):
        found = f"{country!r} is not a country's code" if country else "Eurostat needs a country"
        raise InputError(f"{found}.\nGive its two letters, as in --country SE.")
    if service == "iceland" and country:
        raise InputError("--country goes with eurostat.\nLeave it out.")
    try:
        usable = url is None or (httpx.URL(url).scheme in ("http", "https") and bool(httpx.URL(url).host))
    except httpx.InvalidURL:
        usable = False
    if not usable:
        raise InputError(f"{url!r} is not a web address.\nGive one like {SERVICES[service][0]}")
    if folder.is_file():
        raise InputError(f"{folder} is a file.\nName a folder with --out.")


def _archive(parts: list[Path]) -> tuple[bytes, str]:
    """The replies in one zip file, since the services keep no old versions; and the date of the earliest."""
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for part in parts:
            archive.write(part, part.name)
    return content.getvalue(), min(json.loads(part.read_bytes())["date"] for part in parts)


def fetch(
    service: str,
    folder: Path,
    country: str | None = None,
    url: str | None = None,
    *,
    patience: Patience | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Reading]:
    """Download a service's tables into a data folder, and return them."""
    _check(service, country, url, folder)
    url, folder = (url or SERVICES[service][0]).rstrip("/"), folder.resolve()
    parts = folder.parent / f".{folder.name}.parts"
    with closing(Client(parts, patience or Patience(), progress)) as client:
        if service == "iceland":
            given, absent = iceland.download(client, url)
        else:
            given, absent = eurostat.download(client, url, str(country).upper())
    flows = given.pop("migration", None)
    tables = read_tables(given, Options(), latest_run=True)
    try:
        tables |= read_tables({"migration": flows}, Options(), latest_run=True)
    except InputError as error:
        absent.append(str(error).splitlines()[0])
    for reason in absent:
        progress(f"Recorded migration is left out; a forecast can do without it. {reason}")
    replies, date = _archive(list(client.used))
    place = f" for {country.upper()}" if country else ""
    address = httpx.URL(url).copy_with(userinfo=b"")
    credit = f"Source: {SERVICES[service][1]}. Downloaded{place} on {date} from {address}; reshaped."
    written = write_folder(folder, tables, credit=credit, attachments={"replies.zip": replies})
    shutil.rmtree(parts, ignore_errors=True)
    return written
