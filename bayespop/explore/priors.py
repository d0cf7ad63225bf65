"""Priors as a committee can discuss them: by what they mean, and by the range that holds 80% of them."""

from __future__ import annotations

import ast
import inspect
import textwrap
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from bayespop.components.base import Component
from bayespop.errors import InputError
from bayespop.spec.assumption import figure
from bayespop.spec.prior import Prior, prior

LEVELS = np.array([0.1, 0.9])
_POSITIVE = {"sigma", "lam", "alpha", "beta"}


def elements(given: Prior) -> list[int | None]:
    """The positions in a list of priors, which are shown one by one; or just None for a single prior."""
    sizes = [value.size for value in given.parameters.values() if value.ndim]
    return list(range(sizes[0])) if sizes and not given.is_fixed else [None]


def element_of(given: Prior, element: int | None) -> Prior:
    """One of `elements`."""
    if element not in elements(given):
        raise InputError(f"{given} has no element {element}.\nReload the page.")
    if element is None:
        return given
    values = {name: float(value[element] if value.ndim else value) for name, value in given.parameters.items()}
    return prior(given.distribution, **values)


def with_element(given: Prior, element: int | None, part: Prior, like: Prior) -> Prior:
    """A list of priors with one replaced. A parameter that `like` has as one number is so again where it can be."""
    if element is None:
        return part
    values: dict[str, Any] = {}
    for name, old in given.parameters.items():
        new = np.broadcast_to(old, len(elements(like))).copy()
        new[element] = part.parameters[name]
        values[name] = new.tolist() if np.ptp(new) or like.parameters[name].ndim else float(new[0])
    return prior(given.distribution, **values)


def free_parameters(given: Prior) -> list[str]:
    """Those that an interval decides. A truncation and a Student-t's tails stay, and a fixed value has none."""
    if given.is_fixed:
        return []
    kept = ("nu",) if given.distribution == "Uniform" else ("nu", "lower", "upper")
    return [name for name in given.parameters if name not in kept]


def with_interval(given: Prior, lower: float | None, upper: float | None) -> Prior:
    """The prior of the same family whose 80% interval is this. A family with one parameter takes only `upper`."""
    if not (names := free_parameters(given)) or any(value.ndim for value in given.parameters.values()):
        raise InputError(f"{given} cannot be set by an interval.\nChange it in a model file.")
    stated = [lower, upper][-len(names) :]
    if None in stated:
        raise InputError("A limit of the range is missing.\nGive a number for each.")
    limits, levels = np.array(stated, float), LEVELS[-len(names) :]
    if len(limits) == 2 and limits[0] >= limits[1]:
        raise InputError(f"The range {figure(limits[0])} to {figure(limits[1])} is empty.\nGive the lower limit first.")
    if np.abs(limits).max() > 1e12:
        raise InputError("That range is beyond any parameter's size.\nCheck the unit, and give a narrower range.")
    if given.distribution == "Uniform":
        margin = (limits[1] - limits[0]) / 8
        return prior("Uniform", lower=limits[0] - margin, upper=limits[1] + margin)
    least, greatest = given.support
    if limits[0] <= least or limits[-1] >= greatest:
        allowed = f"above {least:g}" if greatest == np.inf else f"between {least:g} and {greatest:g}"
        raise InputError(f"This parameter can only lie {allowed}.\nGive limits inside that range.")
    logged = np.array([name in _POSITIVE for name in names])

    def made(point: np.ndarray, digits: int = 17) -> Prior:
        values = np.where(logged, np.exp(np.clip(point, -40, 40)), point)
        return Prior(**given.model_dump() | {n: float(f"{v:.{digits}g}") for n, v in zip(names, values, strict=True)})

    def miss(candidate: Prior) -> np.ndarray:
        return np.nan_to_num((candidate.to_scipy().ppf(levels) - limits) / (np.ptp(limits) or limits[0]), nan=1e6)

    with np.errstate(all="ignore"):
        start = _first_guess(given.distribution, names, limits)
        best = least_squares(lambda point: miss(made(point)), np.nan_to_num(start), max_nfev=60).x
        for digits in range(4, 13):  # as few as keep the interval, since people read the model file
            if np.abs(miss(found := made(best, digits))).max() < 1e-3:
                return found
    raise InputError(
        f"No {given.distribution} distribution within this parameter's limits has that range.\n"
        "Give a narrower range, or one further from the limits."
    )


def _first_guess(family: str, names: list[str], limits: np.ndarray) -> np.ndarray:
    """By the moments of a normal distribution with that interval. Positive parameters are in logarithms."""
    limits = np.log(limits) if family == "LogNormal" else limits
    mean, sd = limits.mean(), np.ptp(limits) / 2.563 or limits[0] / 1.645
    size = np.maximum(mean * (1 - mean) / sd**2 - 1, 0.5)
    alpha, beta = (mean * size, (1 - mean) * size) if family == "Beta" else (mean**2 / sd**2, mean / sd**2)
    guess = {"mu": mean, "sigma": np.log(sd), "lam": -np.log(sd), "alpha": np.log(alpha), "beta": np.log(beta)}
    return np.array([guess[name] for name in names])


def meaning(component: Component, name: str) -> str:
    """What a prior is about: its field's description or docstring."""
    holder = type(component.priors)
    field = holder.model_fields.get(name)
    return (field and field.description) or next(filter(None, (_docstrings(c).get(name) for c in holder.__mro__)), "")


@cache
def _docstrings(holder: type) -> dict[str, str]:
    """Pydantic could read these itself, but would then parse every section's source on each import."""
    with suppress(OSError, TypeError, SyntaxError):  # no source: a built-in, or typed at a prompt
        found = {}
        for field, after in pairwise(ast.parse(textwrap.dedent(inspect.getsource(holder))).body[0].body):  # type: ignore[attr-defined]
            match field, after:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = " ".join(text.split())
        return found
    return {}
