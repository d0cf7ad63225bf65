"""The lasting effects in ARDL equations: each one's error-correction form, and the whole system's multipliers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayespop.components.migration.ardl.regression import INTERCEPT, OWN, Term
from bayespop.components.migration.ardl.system import System


def error_correction(coefficients: Mapping[tuple[str, int], Any]) -> dict[tuple[str, str], Any]:
    """One equation, from coefficients by series and lag to those by part and term of

    y(t) = A + sum of b x(t) - sum of B[j] Δx(t-j) - sum of Γ[j] Δy(t-j),

    as in Appendix 3 of Calian and Harðarson (2015). With the adjustment a = 1 - the sum of the own
    lags, b is the sum of x's lags over a, and B[j] and Γ[j] the sum of the lags beyond j over a.
    """

    def beyond(name: str, j: int) -> Any:
        return sum(value for (series, lag), value in coefficients.items() if series == name and lag > j)

    adjustment = np.ones_like(coefficients[INTERCEPT, 0]) - beyond(OWN, 0)
    longest = {series: max(lag for other, lag in coefficients if other == series) for series, _ in coefficients}
    form = {("adjustment", OWN): adjustment}
    form |= {("long_run", series): beyond(series, -1) / adjustment for series in longest if series != OWN}
    for series, lags in longest.items():
        form |= {("short_run", f"Δ{Term('', series, j).label}"): beyond(series, j) / adjustment for j in range(lags)}
    return form


def long_run_multipliers(system: System, draws: np.ndarray) -> tuple[dict[tuple[str, str], np.ndarray], float]:
    """The migrants a year that one lasting unit of each covariate or dummy adds, by way of all the equations.

    Logarithms and ratios are linearised at the latest years' mean flows. Only stable draws of the
    coefficients (draw, term) have a long run; their share is returned too.
    """
    names, size = list(system.equations), len(system.equations)
    drivers = list(dict.fromkeys(term.series for term in system.terms if term.series not in (OWN, INTERCEPT, *names)))
    people = 1 + system.counts.dropna().iloc[-system.model.profile_years :].mean().to_numpy()
    per_unit = people if system.model.scale == "log" else np.ones(size)  # persons in a unit of the model's scale

    to_persons = np.diag(per_unit)  # how each flow moves with each response
    for name in system.order:
        if base := system.equations[name].ratio_of:
            row, its_base = names.index(name), names.index(base)
            to_persons[row] = people[row] * (np.eye(size)[row] + to_persons[its_base] / people[its_base])

    longest = max(1, *(term.lag for term in system.terms))
    feedback, direct = np.zeros((len(draws), longest + 1, size, size)), np.zeros((len(draws), size, len(drivers)))
    for term, values in zip(system.terms, draws.T, strict=True):
        row = names.index(term.equation)
        if term.series == OWN:
            feedback[:, term.lag, row, row] += values
        elif term.series in names:
            other = names.index(term.series)
            feedback[:, term.lag, row] += np.outer(values, to_persons[other] / per_unit[other])
        elif term.series != INTERCEPT:
            direct[:, row, drivers.index(term.series)] += values

    companion = np.tile(np.eye(size * longest, k=-size), (len(draws), 1, 1))
    lagged = np.concatenate(list(feedback[:, 1:].swapaxes(0, 1)), axis=-1)
    companion[:, :size] = np.linalg.solve(np.eye(size) - feedback[:, 0], lagged)
    stable = np.abs(np.linalg.eigvals(companion)).max(1) < 1
    if not stable.any():
        return {}, 0.0
    flows = to_persons @ np.linalg.solve(np.eye(size) - feedback[stable].sum(1), direct[stable])
    net = flows[:, : size // 2].sum(1) - flows[:, size // 2 :].sum(1)
    multipliers = {}
    for column, series in enumerate(drivers):
        multipliers[series, "net_migration"] = net[:, column]
        multipliers |= {(series, name): flows[:, row, column] for row, name in enumerate(names)}
    return {key: values for key, values in multipliers.items() if values.any()}, float(stable.mean())
