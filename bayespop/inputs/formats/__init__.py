"""One path from any format to a labelled table. A file's content, not its suffix, says what it is."""

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.formats import cubes, grids, sheets, workbooks
from bayespop.inputs.formats.table import Table, check_cells
from bayespop.inputs.options import Notes, Options
from bayespop.inputs.text import decode, read_bytes, read_limited, unfenced

Source: TypeAlias = str | os.PathLike | pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset | Table


def unpacked(path: Path) -> bytes:
    """A file's content, whether or not it is gzipped."""
    content = read_bytes(path)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)), f"{path.name} unpacks to more than")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged gzip file.\nDownload it again.") from error


def load(source: Source, what: str, options: Options) -> list[grids.Grid] | Table:
    """The grids of a source that has rows and columns, or the table of one that labels its own cells."""
    if isinstance(source, Table):
        return source
    if isinstance(source, xr.DataArray | xr.Dataset):
        arrays = [source] if isinstance(source, xr.DataArray) else source.data_vars.values()
        check_cells(sum(array.size for array in arrays), what)
        source = source.reset_coords(drop=True)
        frame = source.to_dataframe("value") if isinstance(source, xr.DataArray) else source.to_dataframe()
        source = frame.dropna(how="all")  # as in Data, NaN is an age inside a group
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "value")
    if isinstance(source, pd.DataFrame):
        return [grids.from_frame(source, f"The {what} table")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{what} is a {type(source).__name__}.\nGive a file's name, a pandas frame or an xarray object."
        )
    path = Path(source).expanduser()
    content = unpacked(path)
    if workbooks.is_workbook(content):
        return workbooks.from_workbook(content, path.name)
    text = unfenced(decode(content, path.name, options.encoding))
    start = text[:2000].lstrip()
    if start.startswith("{"):
        return cubes.from_json_stat(text, path.name, options)
    if cubes.is_pc_axis(start):
        return cubes.from_pc_axis(content, path.name, options)
    if start.lower().startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{path.name} is a web page or XML, not a table.\nDownload the table as CSV or xlsx.")
    return [grids.from_text(text, path.name)]


def read_labelled(source: Source, what: str, options: Options, notes: Notes) -> Table:
    loaded = load(source, what, options)
    if isinstance(loaded, Table):
        return loaded
    if not loaded:
        raise InputError(f"{Path(str(source)).name} is empty.\nGive a workbook that holds a table.")
    return sheets.from_grids(loaded, what, options, notes)
