"""A fast form of a plain model: other coordinates for the sampler, and the same density.

If the data say about a latent x roughly what a Gaussian with this `precision` and `score`
(precision times mean) would, and its prior is roughly Normal(0, sd), then its posterior is near
Normal(centre, spread), with spread^-2 = precision + sd^-2 and centre = spread^2 score. NUTS is
given (x - centre) / spread. This centring by degrees is the centred form where the data are
strong and the non-centred form where they are weak, so it suits Iceland and India alike.

The density is always the plain model's own, times the Jacobian. So a poor guess costs time only,
and a form stays valid for a subclass that changes a prior or the likelihood.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayespop.processes.gaussian import shared


class MisfitError(Exception):
    """The model lacks a variable that the form expects, or has it in another shape."""


class Form:
    """The changes of variables laid over one PyMC model, which is left as it is.

    `form[name]` is the model's variable or data. What is placed is a variable's unconstrained
    value: its logarithm if it is positive, or its coefficients if it comes from `gaussian`.
    """

    def __init__(self, model: Any, as_written: bool = True) -> None:
        self.model = model
        self.as_written = as_written  # false if a subclass has changed `build`
        self.coordinates: list[Any] = []  # new ones, which start at zero
        self.placed: dict[str, Any] = {}
        self.jacobians: list[Any] = []
        self.terms: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.model.named_vars

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise MisfitError(f"it has no variable `{name}`")
        return self.model[name]

    def observed(self, name: str) -> np.ndarray:
        """What an observed variable was given."""
        if self[name] not in self.model.observed_RVs:
            raise MisfitError(f"`{name}` is not observed")
        return self.model.rvs_to_values[self[name]].eval()

    data = staticmethod(shared)  # for numbers that come from the data

    def coordinate(self, shape: int | Sequence[int]) -> Any:
        """New coordinates for the sampler."""
        import pytensor.tensor as pt

        self.coordinates.append(pt.tensor(dtype="float64", shape=tuple(np.atleast_1d(shape).astype(int).tolist())))
        return self.coordinates[-1]

    def centred(self, shape: int | Sequence[int], sd: Any, precision: Any, score: Any, stretch: Any = None) -> Any:
        """An expression in new coordinates that is centred by degrees. Its Jacobian is counted.

        `stretch` is a fixed linear map of those coordinates, for directions in which the data say less.
        """
        import pytensor.tensor as pt

        standard = self.coordinate(shape)
        variance = 1 / (precision + 1 / sd**2) + np.zeros(standard.type.shape)
        standard = standard if stretch is None else stretch(standard)
        self.jacobians.append(pt.log(variance).sum() / 2)
        return variance * score + pt.sqrt(variance) * standard

    def regression(self, size: int, sd: Any, design: Any, response: Any) -> Any:
        """The same for a vector of which the data say that `response` is `design` times it, plus unit noise."""
        import pytensor.tensor as pt

        sd = sd + np.zeros(size)
        scaled = design * sd
        root = pt.linalg.cholesky(scaled.T @ scaled + np.eye(size))
        centre = pt.linalg.solve_triangular(root, response @ scaled, lower=True)
        self.jacobians.append(pt.log(sd / pt.diagonal(root)).sum())
        return sd * pt.linalg.solve_triangular(root.T, centre + self.coordinate(size), lower=False)

    def place(self, name: str, value: Any, log_jacobian: Any = None) -> Any:
        """Give a free variable this value, which may depend on those not placed and those placed before it.

        `log_jacobian` is for any further step, such as a softplus. A constant one may be left out.
        """
        if self[name] not in self.model.free_RVs:
            raise MisfitError(f"`{name}` is not a free variable")
        self.placed[name] = value
        if log_jacobian is not None:
            self.jacobians.append(log_jacobian.sum())
        return value

    def shorten(self, name: str, log_density: Any) -> None:
        """Use a quicker expression for an observed variable's log density, equal to it up to a constant.

        This is for sufficient statistics. It is passed over if `build` may have changed that density.
        """
        if self.as_written:
            self.terms[self[name].name] = log_density.sum()
