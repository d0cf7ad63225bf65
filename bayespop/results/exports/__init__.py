"""A whole forecast in the files that other programs read."""

from pathlib import Path

from bayespop.errors import InputError, check_choice
from bayespop.results.result import Result


def chosen_format(path: Path, format: str | None, location: int | None) -> str:
    """The format that is named, or else the one that the path's suffix stands for."""
    suffix = path.suffix.lower().removeprefix(".")
    if format is None and suffix not in ("xlsx", "parquet"):
        raise InputError(
            f"{path} does not say what to export.\n"
            "End it in .xlsx for a workbook or .parquet for the draws, or give the format bayesPop for a folder."
        )
    format = (format or suffix).lower()
    check_choice("format", format, ("xlsx", "parquet", "bayespop"))
    if format != "bayespop" and suffix != format:
        raise InputError(f"{path} is not the name of a file in that format.\nEnd it in .{format}.")
    if format == "bayespop" and location is None:
        raise InputError(
            "bayesPop finds a country by the UN's number for it.\nGive that, as in --location 208 for Denmark."
        )
    if format != "bayespop" and location is not None:
        raise InputError("A location goes with the format bayesPop.\nLeave it out.")
    return format


def export(result: Result, path: Path, format: str | None, location: int | None) -> None:
    """Write a workbook, a Parquet file, or a folder for R's bayesPop."""
    from bayespop.results.exports import draws, workbook  # pyarrow and openpyxl are slow to load

    format = chosen_format(path, format, location)
    if format == "xlsx":
        workbook.write_workbook(result, path)
    elif location is None:
        draws.write_parquet(result, path)
    else:
        draws.write_for_bayespop(result, path, location)
