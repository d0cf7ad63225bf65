"""The fast form of series that are seen through yearly estimates: the Gamma and Heligman-Pollard models."""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from bayespop.inputs.data import Data
from bayespop.sampling.form import Form

# For each model: its series, each with the variables that hold its scale and momentum.
_SERIES = {
    "fertility": {"log_curve": ("scale", "momentum")},
    "mortality": {"log_expectancy": ("scale", "momentum"), "log_curve": ("pattern_scale", "pattern_momentum")},
}


def lay(form: Form, component: Any, data: Data) -> None:
    """Write each series in waves that are nearly independent under both the process and the errors."""
    for name, (scale, momentum) in _SERIES[component.kind].items():
        place_series(form, name, form[scale], form[momentum], component.drifting.get(name, False))


def place_series(form: Form, name: str, scale: Any, momentum: Any, drifting: np.ndarray | bool) -> None:
    """Each wave is centred by its own degree, around a straight line for the series that are `drifting`."""
    values, covariance = form.observed(f"{name}_estimate"), form[f"{name}_covariance"].get_value()
    years, precision = len(values), 1 / np.einsum("tkk->kt", covariance)
    time, changes = np.arange(years) - (years - 1) / 2, np.diff(np.eye(years), axis=0)
    trend = values.mean(0) + drifting * np.outer(time, time @ values / (time @ time))
    waves = np.stack([eigh(changes.T @ changes, np.diag(weights))[1] for weights in precision])  # (k, year, wave)
    steps = changes @ waves
    every, lagged, inner = (
        form.data(np.einsum("ktw,ktw->wk", *pair))
        for pair in [(steps, steps), (steps[:, 1:], steps[:, :-1]), (steps[:, 1:-1], steps[:, 1:-1])]
    )
    score = form.data(np.einsum("ktw,kt->wk", waves, precision * (values - trend).T))

    # The data's precision is one for every wave; the process's is the sum of the squared shocks it needs.
    shocks = every - 2 * momentum * lagged + momentum**2 * inner
    coefficients = form.centred(values.shape, 1.0, shocks / scale**2, score)
    form.place(name, form.data(trend) + (form.data(waves) @ coefficients.T[..., None])[..., 0].T)

    whitening = form.data(np.linalg.inv(np.linalg.cholesky(covariance)))
    form.shorten(f"{name}_estimate", -0.5 * (whitening @ (form[name] - form.data(values))[..., None]) ** 2)
