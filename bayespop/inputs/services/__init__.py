"""Downloading a current data folder from a statistical office or the UN."""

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
from bayespop.inputs.services import eurostat, pxweb, un
from bayespop.inputs.services.client import Client, Patience, without_password
from bayespop.inputs.services.offices import OFFICES
from bayespop.inputs.tables import Reading

SERVICES = {"un": un.URL, "eurostat": eurostat.URL} | {name: office.url for name, office in OFFICES.items()}


def _check(service: str, country: str | None, url: str | None, folder: Path, own: Path | None) -> None:
    if service not in SERVICES:
        raise InputError(f"There is no service {service!r}.\n{did_you_mean(service, SERVICES)}")
    if service == "eurostat" and not re.fullmatch(r"[A-Za-z]{2}(_[A-Za-z]+)?", country or ""):
        found = f"{country!r} is not a country's code" if country else "Eurostat needs a country"
        raise InputError(f"{found}.\nGive its two letters, as in --country SE.")
    if service == "un" and not (country or "").strip():
        raise InputError("The UN's files hold every country.\nName one, as in --country Kenya.")
    if service in OFFICES and country:
        raise InputError("--country goes with un and eurostat.\nLeave it out.")
    if own and service != "un":
        raise InputError("--from goes with un.\nRead other files with `bayespop import`.")
    if own and url:
        raise InputError("--from and --url both say where the files are.\nGive one of them.")
    try:
        usable = url is None or (httpx.URL(url).scheme in ("http", "https") and bool(httpx.URL(url).host))
    except httpx.InvalidURL:
        usable = False
    if not usable:
        raise InputError(f"{url!r} is not a web address.\nGive one like {SERVICES[service]}")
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
    own: Path | None = None,
    patience: Patience | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Reading]:
    """Download a service's tables into a data folder, and return them. `own` is a folder of the UN's files."""
    _check(service, country, url, folder, own)
    url, folder = (url or SERVICES[service]).rstrip("/"), folder.resolve()
    patience, office = patience or Patience(), OFFICES.get(service)
    if service == "un":
        tables, credit = un.download(str(country), url, own, patience, progress)
        return write_folder(folder, tables, credit=credit)
    parts = folder.parent / f".{folder.name}.parts"
    with closing(Client(parts, patience, progress)) as client:
        if office:
            given, absent = pxweb.download(client, url, office)
        else:
            given, absent = eurostat.download(client, url, str(country).upper())
    flows = given.pop("migration", None)
    tables = read_tables(given, office.options if office else Options(), latest_run=True)
    try:
        tables |= read_tables({"migration": flows}, Options(), latest_run=True)
    except InputError as error:
        absent.append(str(error).splitlines()[0])
    for reason in absent:
        progress(f"Recorded migration is left out; a forecast can do without it. {reason}")
    replies, date = _archive(list(client.used))
    place = f" for {country.upper()}" if country else ""
    source = office.credit if office else eurostat.CREDIT
    credit = f"Source: {source}. Downloaded{place} on {date} from {without_password(url)}; reshaped."
    written = write_folder(folder, tables, credit=credit, attachments={"replies.zip": replies})
    shutil.rmtree(parts, ignore_errors=True)
    return written
