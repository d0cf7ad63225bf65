"""`bayespop fetch`: a current data folder from the UN or a statistical office."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    service: Annotated[str, typer.Argument(help="un, eurostat, iceland, norway or sweden.")],
    country: Annotated[
        str | None, typer.Option(help="For un, its name or ISO code; for eurostat, its two letters.", metavar="NAME")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The data folder; by default such as un-kenya or iceland.", metavar="DIR")
    ] = None,
    url: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The service's base address, if it has moved or is mirrored.")
    ] = None,
    own: Annotated[
        Path | None, typer.Option("--from", help="Read the UN's files from here, and download nothing.", metavar="DIR")
    ] = None,
) -> None:
    """Download a data folder for any country from the UN, or from Eurostat or a statistical office."""
    from bayespop.inputs.importing import account
    from bayespop.inputs.services import fetch

    service = service.strip().lower()
    out = out or Path("-".join(re.findall(r"\w+", f"{service} {country or ''}".lower())))
    tables = fetch(service, out, country, url, own=own, progress=lambda message: print(message, file=sys.stderr))
    print(account(tables))
    print(f"Wrote {out}. Next: bayespop {'forecast' if service == 'un' else 'check'} {out}")
