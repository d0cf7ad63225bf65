"""regions.csv: the regions' names and parents."""

from pathlib import Path

from bayespop.errors import InputError
from bayespop.inputs.options import listing
from bayespop.inputs.regions.rows import read_rows


def read_hierarchy(path: Path | None) -> tuple[dict[str, str], dict[str, str]]:
    """Each listed code's name, and the parent of each that has one."""
    if path is None:
        return {}, {}
    rows = read_rows(path)
    if rows is None:
        raise InputError(f"{path.name} has no column 'region'.\nGive it the columns region,name,parent.")
    names: dict[str, str] = {}
    parents = {}
    for row, code in enumerate(rows.columns["region"]):
        if code in names:
            raise InputError(f"{path.name}, line {rows.lines[row]}: {code!r} is repeated.\nKeep one row a region.")
        names[code] = rows.columns["name"][row] if "name" in rows.columns else ""
        if "parent" in rows.columns and rows.columns["parent"][row]:
            parents[code] = rows.columns["parent"][row]
    for code in parents:
        line = [code]
        while line[-1] in parents and parents[line[-1]] not in line:
            line.append(parents[line[-1]])
        if line[-1] in parents:
            loop = [*line[line.index(parents[line[-1]]) :], parents[line[-1]]]
            raise InputError(
                f"{path.name}: the parents form a loop, {' -> '.join(loop)}.\n"
                "Leave the parent of the largest of these empty."
            )
    return names, parents


def check_known(codes: list[str], names: dict[str, str], parents: dict[str, str], name: str, population: str) -> None:
    """Refuse a list of regions that is not the population's."""
    if unlisted := [code for code in codes if code not in names]:
        raise InputError(
            f"{name} does not list {listing(unlisted)}, which {population} has.\n"
            "Add them, or correct the codes. A spreadsheet may have dropped their leading zeros."
        )
    if empty := sorted(set(names) - set(codes) - set(parents.values())):
        raise InputError(
            f"{name} lists {listing(empty)}, which {population} does not have and which are nobody's parent.\n"
            "Add their populations, or remove them."
        )
