"""bayespop export"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayespop.cli import options
from bayespop.cli.sources import check_writable

_OUT = "NAME.xlsx for the usual tables, NAME.parquet for every draw, or a folder for bayesPop."


def command(
    saved: options.Saved,
    out: Annotated[list[Path] | None, Option(metavar="PATH", help=f"{_OUT} Left out, tables.xlsx.")] = None,
    format: Annotated[
        str | None, Option(metavar="NAME", help="xlsx, parquet or bayesPop. Left out, the suffix of --out.")
    ] = None,
    location: Annotated[int | None, Option(metavar="N", help="For bayesPop: the UN's number for the country.")] = None,
) -> None:
    """Write one workbook with the usual tables, the draws as Parquet, or trajectories for R's bayesPop."""
    from bayespop.cli.terminal import warn
    from bayespop.results.exports import chosen_format
    from bayespop.saved import load

    usual = {"parquet": "draws.parquet", "bayespop": "bayesPop"}.get((format or "").lower(), "tables.xlsx")
    for path in (paths := out or [Path(usual)]):
        chosen_format(path, format, location)
        check_writable(path.parent)
    forecast = load(saved)
    for path in paths:
        forecast.export(path, format, location=location)
        print(f"Wrote {path}")
    for problem in forecast.fit.problems:
        warn(problem)
