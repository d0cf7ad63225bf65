"""The regions' data as a group of the result file."""

import json
from typing import Any

import xarray as xr

from bayespop.inputs.regions.regions import Regions

_ABOUT = ("names", "parents", "breaks", "notes")


def from_regions(regions: Regions) -> xr.DataTree:
    """A group for each table, and the rest as JSON attributes."""
    tree = xr.DataTree.from_dict(regions.tables)
    tree.attrs = {name: json.dumps(getattr(regions, name)) for name in _ABOUT}
    return tree


def to_regions(tree: Any) -> Regions:
    """The reverse of `from_regions`."""
    names, parents, breaks, notes = (json.loads(tree.attrs[name]) for name in _ABOUT)
    tables = {name: group.to_dataset().load() for name, group in tree.children.items()}
    return Regions(tables, names, parents, tuple((code, year) for code, year in breaks), tuple(notes))
