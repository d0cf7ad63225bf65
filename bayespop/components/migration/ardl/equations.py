"""From the names in a model file to one equation for each flow in the data."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from bayespop.components.migration.ardl.flows import Flow
from bayespop.components.migration.ardl.regression import OWN
from bayespop.components.migration.ardl.settings import Equation
from bayespop.errors import InputError, did_you_mean


def resolve(written: Mapping[str, Equation], flows: list[Flow], series: Collection[str]) -> dict[str, Equation]:
    """Each flow's equation, with other flows by their full names. `series` are the covariates and dummies."""
    valid = {name for flow in flows for name in flow.names()}
    for key in written:
        if key not in valid:
            raise InputError(f"migration.equations: the data have no flow '{key}'.\n{did_you_mean(key, valid)}")
    resolved = {}
    for flow in flows:
        keys = [name for name in flow.names() if name in written]
        if not keys:
            raise InputError(
                f"The data have the flow {flow.name}, but the model has no equation for it.\n"
                f"Add [migration.equations.{flow.name}], or [migration.equations.{flow.direction}] for all such."
            )
        resolved[flow.name] = _for_flow(keys[0], written[keys[0]], flow, flows, series)
    return resolved


def _for_flow(key: str, equation: Equation, flow: Flow, flows: list[Flow], series: Collection[str]) -> Equation:
    others = {name: other.name for other in flows for name in other.names(seen_from=flow)}
    meanings = {name: OWN if full == flow.name else full for name, full in others.items()}
    meanings |= {name: name for name in (OWN, *series)}
    lags: dict[str, tuple[int, ...]] = {}
    for name, its_lags in equation.lags.items():
        if name not in meanings:
            raise InputError(f"migration.equations.{key}: there is no series '{name}'.\n{did_you_mean(name, meanings)}")
        lags[meanings[name]] = lags.get(meanings[name], ()) + its_lags
    if equation.ratio_of and equation.ratio_of not in others:
        raise InputError(
            f"migration.equations.{key}: there is no flow '{equation.ratio_of}' to be a ratio of.\n"
            + did_you_mean(equation.ratio_of, others)
        )
    return Equation(lags=lags, ratio_of=others.get(equation.ratio_of, ""))


def in_order(equations: Mapping[str, Equation]) -> list[str]:
    """The flows, each after those whose value in the same year it needs."""
    needs = {
        name: [name if series == OWN else series for series, lags in equation.lags.items() if 0 in lags]
        + [equation.ratio_of]
        for name, equation in equations.items()
    }
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in equations]
    except CycleError as error:
        raise InputError(
            f"The same-year terms go in a circle: {' needs '.join(reversed(error.args[1]))}.\n"
            "Break it: change one lag 0 to 1, or remove a ratio_of. Correlated shocks already link the flows."
        ) from None
