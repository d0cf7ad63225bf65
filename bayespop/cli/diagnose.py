"""bayespop diagnose"""

from pathlib import Path
from typing import Annotated

import typer

from bayespop.cli import options
from bayespop.cli.sources import check_writable


def command(
    saved: options.Saved,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if a check fails.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each check's table to this folder.")] = None,
) -> None:
    """Check a saved forecast's sampling, fit and precision, and say what to try."""
    if out is not None:
        check_writable(out)
    from bayespop.evaluation.diagnostics.diagnose import diagnose
    from bayespop.inputs.export import write_table
    from bayespop.saved import load

    diagnosis = diagnose(load(saved))
    if out is not None:
        for check in diagnosis.checks:
            if not check.table.empty:
                write_table(check.table, out / f"{check.component}-{check.name}.csv")
        print(f"Wrote the checks' tables to {out}\n")
    print(diagnosis)
    if strict and not diagnosis.ok:
        raise typer.Exit(1)
