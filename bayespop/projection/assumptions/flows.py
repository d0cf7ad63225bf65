"""Read net and gross migration from paths, and set them in place."""

import numpy as np
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.demography.curves import rogers_castro
from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.data import FLOWS
from bayespop.projection.assumptions.statements import no_gross_flows
from bayespop.projection.blocks import for_blocks
from bayespop.projection.paths import ARRIVALS, DEPARTURE_RATE
from bayespop.spec.assumption import Subject

_CELLS = ("direction", "citizenship", "sex")
_SIGN = np.array([1, -1])[:, None, None]


def _has_gross(paths: xr.Dataset) -> bool:
    return all(name in paths for name in FLOWS)


def cells(paths: xr.Dataset, subject: Subject) -> np.ndarray:
    """Which flows (direction, citizenship, sex) the subject is made of."""
    if subject.quantity in FLOWS or subject.citizenship:
        if not _has_gross(paths):
            raise no_gross_flows(subject)
        for dim, label in (("citizenship", subject.citizenship), ("sex", subject.sex)):
            known = _labels(paths, dim) if dim in paths.immigration.dims else []
            if label is not None and label not in known:
                raise InputError(f"The migration model's flows have no {dim} '{label}'.\n{did_you_mean(label, known)}")
    directions = [subject.quantity in (name, "net_migration") for name in FLOWS]
    citizenships = [subject.citizenship in (None, label) for label in _labels(paths, "citizenship")]
    return np.einsum("k,c,s->kcs", directions, citizenships, [subject.sex in (None, sex) for sex in SEXES])


def _labels(paths: xr.Dataset, dim: str) -> list[str]:
    return [str(label) for label in paths[dim].values] if dim in paths.dims else ["all"]


def measure(paths: xr.Dataset, subject: Subject) -> np.ndarray:
    """Migrants (draw, year)."""
    chosen = cells(paths, subject)
    if subject.quantity == "net_migration" and subject.citizenship is None and "net_migration" in paths:
        return paths.net_migration.values.sum(-1, dtype=float) @ chosen.any((0, 1))
    return _sign(subject) * (_gross(paths, _profiles(paths).sum(-1)) * chosen * _SIGN).sum((2, 3, 4))


def _sign(subject: Subject) -> int:
    return -1 if subject.quantity == "emigration" else 1


def impose(paths: xr.Dataset, subject: Subject, change: np.ndarray, free: np.ndarray, workers: int | None) -> None:
    """Add `change` (draw, year) to the subject, by way of the `free` flows.

    Arrivals are multiplied and departures divided by one factor, so neither can turn negative, and
    net migration by age changes by each flow's age profile. No share of a net total is ever taken.
    """

    def work(_: int, rows: slice) -> None:
        block = paths.isel(draw=rows)
        profiles, net = _profiles(block), _sign(subject) * change[rows]
        shares = profiles.sum(-1)
        if _has_gross(block):
            before = _gross(block, shares)
            after = _rescaled(before, net, free)
            _store(block, after)
            if DEPARTURE_RATE in block:  # the projector will meet the new `emigration` at these rates' ages
                block[ARRIVALS].values *= (after / np.maximum(before, 1e-30))[:, :, 0, 0, :, None].astype(np.float32)
                return
            added = (after - before) * _SIGN
        else:
            added = (
                net[..., None, None, None] * (shares * free / (shares * free).sum((1, 2, 3), keepdims=True))[:, None]
            )
        by_age = np.einsum("dtkcs,dkcsx->dtsx", added, profiles / shares[..., None], optimize=True)
        block.net_migration.values += by_age.astype(np.float32)

    for_blocks(work, len(change), workers)


def _rescaled(gross: np.ndarray, change: np.ndarray, free: np.ndarray) -> np.ndarray:
    movable = (gross + 1e-6) * free  # so that a flow of nobody can grow
    arrivals, departures = np.moveaxis(movable.sum((3, 4)), -1, 0)
    wanted = arrivals - departures + change
    # The positive solution of arrivals f - departures / f = wanted. With one direction free, it may be zero.
    root = np.sqrt(wanted**2 + 4 * arrivals * departures)
    totals = np.stack([root + wanted, root - wanted], -1)[..., None, None] / 2
    return np.where(free, totals * movable / np.maximum(movable.sum((3, 4), keepdims=True), 1e-30), gross)


def _profiles(paths: xr.Dataset) -> np.ndarray:
    """Each flow's positive shares (draw, direction, citizenship, sex, age); those of a flow sum to one."""
    if "flow_profile" in paths:
        profile = paths.flow_profile
        profile = profile.sel(direction=FLOWS) if "direction" in profile.coords else profile
    elif "age_profile" in paths:
        profile = paths.age_profile
    else:
        profile = xr.DataArray(rogers_castro(paths.age.values), dims="age")
    shape = (paths.sizes["draw"], 2, paths.sizes.get("citizenship", 1), 2, paths.sizes["age"])
    values = _with_dims(profile, ("draw", *_CELLS, "age")) + 1e-12
    values = np.broadcast_to(values, (*values.shape[:3], *shape[3:]))
    return np.broadcast_to(values / values.sum((3, 4), keepdims=True), shape)


def _with_dims(array: xr.DataArray, dims: tuple[str, ...]) -> np.ndarray:
    """A view in this order, with a length of one where a dimension is missing."""
    values = array.transpose(*dims, missing_dims="ignore").values
    return np.expand_dims(values, [axis for axis, dim in enumerate(dims) if dim not in array.dims])


def _gross(paths: xr.Dataset, shares: np.ndarray) -> np.ndarray:
    """Flows (draw, year, direction, citizenship, sex). If they have no sex, the profiles' shares divide them."""
    flows = np.stack([_with_dims(paths[name], ("draw", "year", *_CELLS[1:])) for name in FLOWS], 2).astype(float)
    return flows if "sex" in paths.immigration.dims else flows * shares[:, None]


def _store(paths: xr.Dataset, gross: np.ndarray) -> None:
    gross = gross if "sex" in paths.immigration.dims else gross.sum(-1, keepdims=True)
    for direction, name in enumerate(FLOWS):
        _with_dims(paths[name], ("draw", "year", *_CELLS[1:]))[:] = gross[:, :, direction]
