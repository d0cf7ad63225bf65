"""The default migration's fast form."""

import numpy as np

from bayespop.components.migration import bands, observed
from bayespop.components.migration.default import DefaultMigration
from bayespop.inputs.data import Data
from bayespop.sampling.form import Form


def lay(form: Form, component: DefaultMigration, data: Data) -> None:
    """Centre each mode's response and lasting part on their regression, and the ages of turnover on theirs."""
    shifts = component.shifts(data)
    kept, by_sex = form["age_persistence"], (1 + form["sex_correlation"] * (1 - 2 * shifts.parting)) ** 0.5
    values, excess = (
        form.data(series[shifts.used]) - kept * form.data(series[shifts.used - 1])
        for series in (shifts.values, shifts.excess)
    )
    # A Student-t shock tells less than a normal one of the same scale, and an outlying one next to nothing.
    trust = form.data(_trust(shifts.values)[shifts.used - 1])
    weights = trust / (form["mode_scale"] ** 2 + form.data(shifts.blur[shifts.used] ** 2))
    size, pull, lasting_sd = len(shifts.modes), 1 - kept, shifts.lasting_scale(form) * by_sex
    seen, overlap, score = pull**2 * weights.sum(0), pull * (weights * excess).sum(0), pull * (weights * values).sum(0)

    # The response comes first, with the lasting part counted as noise.
    share = overlap / (seen + lasting_sd**-2)
    precision = (weights * excess**2).sum(0) - share * overlap
    left = (weights * excess * values).sum(0) - share * score
    response = form.place("response", form.centred(size, form["profile_scale"] * by_sex, precision, left))
    form.place("lasting", form.centred(size, lasting_sd, seen, score - overlap * response))

    if exchange := observed.exchange(data):
        standard = bands.standard_profile(observed.composition(data)).ravel()
        curves, shares = bands.exchange_curves(data.population.sizes["age"]), standard @ exchange.groups
        design = ((curves * standard) @ exchange.groups / shares - (curves @ standard)[:, None]) / exchange.noise
        misses = (exchange.log_shares - np.log(shares)) / exchange.noise
        form.place("exchange_tilt", form.regression(len(curves), 1, form.data(design.T), form.data(misses)))


def _trust(values: np.ndarray) -> np.ndarray:
    """A rough weight (year - 1, mode) for each year's shock, from the size of the change that it made."""
    changes = np.abs(np.diff(values, axis=0))
    return 0.8 / (1 + (changes / (4 * np.median(changes, 0) + 1e-9)) ** 4)
