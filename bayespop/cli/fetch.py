"""`bayespop fetch`: a current data folder from a statistical office."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    service: Annotated[str, typer.Argument(help="iceland or eurostat.")],
    country: Annotated[str | None, typer.Option(help="Eurostat's code for the country.", metavar="XX")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The data folder; by default iceland or eurostat-xx.", metavar="DIR")
    ] = None,
    url: Annotated[str | None, typer.Option(help="The service's base address, if it has moved or is mirrored.")] = None,
) -> None:
    """Download a data folder from Statistics Iceland or Eurostat."""
    from bayespop.inputs.importing import account
    from bayespop.inputs.services import fetch

    service = service.strip().lower()
    out = out or Path(f"{service}-{country.lower()}" if country else service)
    print(account(fetch(service, out, country, url, progress=lambda message: print(message, file=sys.stderr))))
    print(f"Wrote {out}. Next: bayespop check {out}")
