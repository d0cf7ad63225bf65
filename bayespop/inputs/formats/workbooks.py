"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
import re
import zipfile

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid, from_rows
from bayespop.inputs.formats.table import check_cells

MAX_UNPACKED_BYTES = 500 * 2**20
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _check_size(content: bytes, name: str) -> None:
    """Refuse a workbook that would fill the memory. A sheet is laid out in full, up to its furthest cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB.\n"
                "Save the one sheet that you need as CSV."
            )
        for part in (part for part in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part)):
            width = height = 0
            for cell in re.finditer(rb'c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', archive.read(part)):
                column = sum((letter - 64) * 26**place for place, letter in enumerate(cell[1][::-1]))
                width, height = max(width, column), max(height, int(cell[2]))
            check_cells(width * height, name)


def from_workbook(content: bytes, name: str) -> list[Grid]:
    """One grid for each visible sheet that holds anything."""
    import python_calamine as calamine

    grids: list[Grid] = []
    try:
        if content.startswith(_ZIP):
            _check_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheets_metadata:
            if sheet.visible == calamine.SheetVisibleEnum.Visible and sheet.typ == calamine.SheetTypeEnum.WorkSheet:
                cells = book.get_sheet_by_name(sheet.name)
                check_cells(cells.total_height * cells.total_width + sum(grid.cells.size for grid in grids), name)
                grid = from_rows(cells.to_python(skip_empty_area=False), name, "workbook", None)
                grid.sheet = sheet.name
                grids += [grid] if grid.cells.size else []
    except InputError:
        raise
    except BaseException as error:  # of zipfile, zlib or calamine, whose panics are no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} is not a workbook, or is damaged or protected by a password.\n"
            "Unpack it if it is an archive. Save it as xlsx or CSV if it opens in a spreadsheet."
        ) from error
    return grids
