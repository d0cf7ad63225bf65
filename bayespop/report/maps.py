"""Regions' outlines from a GeoJSON file, as SVG paths at the resolution of a screen."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayespop.errors import InputError
from bayespop.inputs.labels import fold
from bayespop.inputs.options import listing
from bayespop.inputs.regions.regions import Regions
from bayespop.inputs.text import read_text

_PIXELS = 1400  # along the longer side; finer detail would only make the page larger


class Outlines(NamedTuple):
    """A path for each region that the file has, by its code."""

    paths: dict[str, str]
    width: int
    height: int


def read_outlines(path: str | Path, regions: Regions | None) -> Outlines:
    """The polygons of a feature collection, matched to regions by the property that names the most of them."""
    path = Path(path).expanduser()
    if regions is None:
        raise InputError("A map is of regions, and these data have none.\nLeave the map out.")
    text = read_text(path)
    try:
        features = [feature for feature in json.loads(text)["features"] if feature.get("geometry")]
        labels = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features]
        rings = [
            [np.array([point[:2] for point in ring], float) for ring in _rings(f["geometry"]) if ring] for f in features
        ]
        if not all(ring.shape[1:] == (2,) and np.isfinite(ring).all() for own in rings for ring in own):
            raise ValueError("a position is not two numbers")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not a GeoJSON feature collection ({type(error).__name__}: {str(error)[:80]}).\n"
            "Export the regions' polygons as GeoJSON; TopoJSON and shapefiles must be converted first."
        ) from None
    shapes: dict[str, list[np.ndarray]] = {}
    for code, own in zip(_matched(labels, regions), rings, strict=True):
        if code is not None and own:
            shapes.setdefault(code, []).extend(own)
    if not shapes:
        found = listing(f"{key}={value}" for key, value in (labels[0] if labels else {}).items() if value is not None)
        raise InputError(
            f"No polygon of {path.name} names a region. Its first feature has {found or 'no properties'}.\n"
            f"Give each feature a property with its code, such as {regions.codes[0]!r}."
        )
    return _drawn(shapes)


def _rings(geometry: dict[str, Any]) -> Iterator[list]:
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _rings(part)
    elif geometry["type"] in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]:
            yield from polygon


def _matched(labels: list[dict[str, Any]], regions: Regions) -> list[str | None]:
    """Each feature's region: by code, by name, or by a code's digits, as maps often drop a prefix or leading zeros."""

    def digits(label: str) -> str:
        return re.sub(r"^\D*0*(?=\d+$)", "", label)

    best: list[str | None] = [None] * len(labels)
    for spelt, label_of in ((str, str), (fold, regions.name), (digits, str)):
        codes = {spelt(label_of(code)): code for code in regions.codes}
        for key in dict.fromkeys(key for own in labels for key in own):
            found = [codes.get(spelt(str(own.get(key)))) for own in labels]
            best = max(best, found, key=lambda matches: len(set(matches) - {None}))
    return best


def _drawn(shapes: dict[str, list[np.ndarray]]) -> Outlines:
    points = np.concatenate([ring for rings in shapes.values() for ring in rings])
    in_degrees = (np.abs(points).max(0) <= [360, 90]).all()
    wraps = in_degrees and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1  # across the 180th meridian
    stretch = np.array([np.cos(np.radians(points[:, 1].mean())) if in_degrees else 1, -1])

    def flat(ring: np.ndarray) -> np.ndarray:
        return (np.column_stack([ring[:, 0] % 360, ring[:, 1]]) if wraps else ring) * stretch

    corner, span = flat(points).min(0), np.ptp(flat(points), axis=0)
    scale, paths = _PIXELS / max(span.max(), 1e-12), {}
    for code, rings in shapes.items():
        parts = []
        for ring in rings:
            pixels = np.round((flat(ring) - corner) * scale).astype(int)
            steps = np.diff(pixels, axis=0)
            if len(steps := steps[steps.any(1)]) > 2:
                parts.append(f"M{pixels[0, 0]} {pixels[0, 1]}l{' '.join(map(str, steps.ravel().tolist()))}z")
        x, y = np.round((flat(rings[0][:1])[0] - corner) * scale).astype(int)
        paths[code] = "".join(parts) or f"M{x} {y}h2v2h-2z"  # a region smaller than a pixel stays on the map
    width, height = np.ceil(span * scale).astype(int).tolist()
    return Outlines(paths, width, height)
