"""The functional models' fast form: the likelihood of whole series, in place of a term for each year."""

from bayespop.components.functional.component import Functional
from bayespop.components.functional.exponential_smoothing import ExponentialSmoothing
from bayespop.inputs.data import Data
from bayespop.sampling.form import Form


def lay(form: Form, component: Functional, data: Data) -> None:
    """The start is integrated out once, from five sums for each series."""
    import pytensor.tensor as pt

    process = ExponentialSmoothing(**{name: form[name] for name in component.named_priors()})
    series = form.observed("factor_series")
    errors, *responses = process.responses(form.data(series), len(series))
    (a, _, c), score = process.start(errors, *responses)
    unexplained = (errors * errors).sum(0) / process.scale**2 - score[0] ** 2 - score[1] ** 2
    form.shorten("factor_series", -unexplained / 2 - len(series) * pt.log(process.scale) - pt.log(a * c))
