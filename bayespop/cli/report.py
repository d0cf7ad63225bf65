"""bayespop report"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayespop.cli import options
from bayespop.cli.sources import check_writable
from bayespop.errors import InputError


def command(
    saved: options.Saved,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="An .html file or a folder. Left out, report.html beside FORECAST.")
    ] = None,
    outlines: options.Map = None,
) -> None:
    """Write a saved forecast's report: one HTML file that works offline."""
    if out is None:
        out = (saved if saved.is_dir() else saved.parent) / "report.html"
    elif out.is_dir() or not out.suffix:
        out /= "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} does not end in .html.\nThe report is a web page; for a PDF, print it from a browser.")
    check_writable(out.parent)
    from bayespop.cli.terminal import warn
    from bayespop.saved import load

    forecast = load(saved)
    forecast.report(out, map=outlines)
    print(f"Wrote {out}")
    for problem in forecast.fit.problems:
        warn(problem)
