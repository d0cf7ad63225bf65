"""The joint functional model's fast form: baseline, loadings and factors, each centred by degrees on their mode."""

import numpy as np
from scipy.optimize import minimize

from bayespop.components import poisson
from bayespop.components.functional.joint import JointFunctional, Terms
from bayespop.inputs.data import Data
from bayespop.processes import age_bases
from bayespop.sampling.form import Form
from bayespop.sampling.forms.factors import typical_values


def lay(form: Form, component: JointFunctional, data: Data) -> None:
    """The constraints keep the three blocks nearly independent, so a precision for each coefficient will do."""
    terms, typical = component.terms(data), typical_values(component)
    waves, variances = component.process.waves(len(terms.counts.events.years))
    line = np.arange(len(waves)) @ waves
    usual = component.process.sd(variances[:, None], typical["scale"], typical["noise"])
    usual = [1.0, typical["loading_scale"], np.hypot(usual, 0.02 * line[:, None])]  # with room for a drift
    sds = [
        1.0,
        form["loading_scale"],
        component.process.sd(form.data(variances[:, None]), form["scale"], form["noise"]),
    ]
    means = [0.0, 0.0, line[:, None] * form["drift"]]
    blocks = zip(("baseline", "factors_curves", "factor_series"), *_mode(terms, waves, usual), usual, strict=True)
    for (name, mode, precision, guess), sd, mean in zip(blocks, sds, means, strict=True):
        score = form.data(mode * (precision + guess**-2.0)) + mean / sd**2
        form.place(name, form.centred(mode.shape, sd, form.data(precision), score))


def _mode(terms: Terms, waves: np.ndarray, sds: list) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The three blocks' coefficients at the posterior's mode, and the data's precision for each."""
    events, sexes, free, centre = terms.counts.as_poisson, len(terms.loadings), terms.free, terms.centre
    weights, years, count = age_bases.information(events), len(waves), centre.shape[1]
    of_sex = np.repeat(np.eye(sexes), len(events.ages), axis=1)  # (sex, cell)

    def spread_out(loadings: np.ndarray) -> np.ndarray:
        return (of_sex[:, None] * (centre + free.T @ loadings).T).reshape(sexes * count, -1)  # (series, cell)

    def precisions(blocks: list[np.ndarray]) -> list[np.ndarray]:
        squares = (np.abs(free) @ of_sex.T > 0) @ (blocks[2] ** 2).sum(0).reshape(sexes, count)
        return [
            years * age_bases.precisions(terms.departures, weights),
            squares * age_bases.precisions(free, weights)[:, None],
            np.tile(age_bases.precisions(spread_out(blocks[1]), weights), (years - 1, 1)),
        ]

    components = np.vstack([own.components.T for own in terms.loadings])
    start = [
        np.zeros(len(terms.departures)),
        np.linalg.solve(free @ weights @ free.T + np.eye(len(free)), free @ weights @ (components - centre)),
        waves.T @ np.hstack([own.scores for own in terms.loadings]),
    ]
    steps = [(precision + sd**-2.0) ** -0.5 for precision, sd in zip(precisions(start), sds, strict=True)]
    ends = np.cumsum([block.size for block in start])

    def moved(vector: np.ndarray) -> list[np.ndarray]:
        parts = zip(start, steps, np.split(vector, ends[:-1]), strict=True)
        return [first + step * part.reshape(first.shape) for first, step, part in parts]

    def loss(vector: np.ndarray) -> tuple[float, np.ndarray]:
        blocks = moved(vector)
        loadings, series = spread_out(blocks[1]), waves @ blocks[2]
        log_rates = terms.standard.ravel() + blocks[0] @ terms.departures + series @ loadings
        value, by_cell = poisson.log_likelihood(log_rates, events)
        by_loading = ((series.T @ by_cell).reshape(sexes, count, -1) * of_sex[:, None]).sum(0)
        gradients = [terms.departures @ by_cell.sum(0), free @ by_loading.T, waves.T @ by_cell @ loadings.T]
        prior = sum(0.5 * np.sum((block / sd) ** 2) for block, sd in zip(blocks, sds, strict=True))
        slopes = zip(blocks, sds, gradients, steps, strict=True)
        return prior - value, np.concatenate([((x / sd**2 - slope) * step).ravel() for x, sd, slope, step in slopes])

    options = {"maxiter": 500, "gtol": 0.02, "ftol": 0}
    mode = moved(minimize(loss, np.zeros(ends[-1]), jac=True, method="L-BFGS-B", options=options).x)
    return mode, precisions(mode)
