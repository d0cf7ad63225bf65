"""`bayespop check`: a report on a data folder, before anyone waits for a fit."""

from pathlib import Path
from typing import Annotated

import typer

from bayespop.cli import options
from bayespop.cli.sources import or_example
from bayespop.errors import InputError
from bayespop.files import shipped


def command(
    data: Annotated[Path | None, typer.Argument(help="A data folder; the embedded example if left out.")] = None,
    population: Annotated[
        Path | None, typer.Option(help="Check this file in place of the folder's population.", metavar="FILE")
    ] = None,
    region: options.Regions = None,
    out: Annotated[
        Path | None, typer.Option(help="Write every year's growth balance as CSV or xlsx.", metavar="FILE")
    ] = None,
) -> None:
    """Report a data folder's coverage, growth balance and breaks."""
    from bayespop.inputs.check import check_data
    from bayespop.inputs.export import write_table

    folder = shipped("data") / "denmark" if data is None else or_example(data)
    report = check_data(folder, region=region or None, population=population)
    print(report)
    if out:
        write_table(report.balance.round(2), out)
    if any(finding.kind == "unusable" for finding in report.findings):
        raise InputError(f"{data} cannot be forecast yet.\nMend what the first findings above name.")
