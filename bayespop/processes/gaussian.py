"""A Gaussian curve or series, given by the basis in which its coefficients are independent."""

from typing import Any

import numpy as np


def shared(values: Any) -> Any:
    """Numbers as an input of a PyMC graph, not a constant in it, so that compiled code serves any of this shape."""
    import pytensor

    values = np.array(values, float)
    return pytensor.shared(values, shape=values.shape)


def gaussian(
    name: str, basis: np.ndarray, sd: Any, dims: str | tuple[str, ...], mean: Any = 0.0, offset: Any = None
) -> Any:
    """The PyMC variable `offset + basis @ c`, where c ~ Normal(mean, sd).

    `basis` is (cell..., coefficient), and may have fewer coefficients than cells, as for a series
    that sums to zero. Any further `dims` are independent copies, along which `sd` may differ.
    As with PyMC's ZeroSumNormal, a sampler moves in the coefficients.
    """
    import pymc as pm
    import pytensor.tensor as pt
    from pymc.distributions.transforms import Transform

    dims = (dims,) if isinstance(dims, str) else dims
    shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in dims)
    flat, copies = basis.reshape(-1, basis.shape[-1]), shape[basis.ndim - 1 :]
    rank, origin = (basis.shape[-1], *copies), np.zeros(shape) if offset is None else offset

    def expanded(coefficients: Any, mean: Any, sd: Any, basis: Any, inverse: Any, origin: Any) -> Any:
        series = (basis @ coefficients).reshape(shape)
        return series if offset is None else series + origin

    def contracted(value: Any, mean: Any, sd: Any, basis: Any, inverse: Any, origin: Any) -> Any:
        return inverse @ (value if offset is None else value - origin).reshape((len(flat), *copies))

    def logp(value: Any, mean: Any, sd: Any, *rest: Any) -> Any:
        standard = (contracted(value, mean, sd, *rest) - mean) / sd
        return (-0.5 * standard**2 - pt.log(sd) - 0.5 * np.log(2 * np.pi)).sum()

    def parameters(inputs: tuple[Any, ...]) -> list[Any]:
        return [given for given in inputs if getattr(given, "dtype", None) == "float64"]  # not the size or generator

    class Coefficients(Transform):
        name = "coefficients"

        def forward(self, value: Any, *inputs: Any) -> Any:
            return contracted(value, *parameters(inputs))

        def backward(self, value: Any, *inputs: Any) -> Any:
            return expanded(value, *parameters(inputs))

        def log_jac_det(self, value: Any, *_: Any) -> Any:
            return pt.zeros(())  # the density is that of the coefficients

    inner, outer = ",".join("rst"[: len(rank)]), ",".join("abcd"[: len(shape)])
    return pm.CustomDist(
        name,
        *(pt.as_tensor(given) + np.zeros(rank) for given in (mean, sd)),
        *map(shared, (flat, np.linalg.pinv(flat), origin)),
        dist=lambda *given: expanded(pm.Normal.dist(*given[:2], shape=rank), *given[:-1]),
        logp=logp,
        support_point=lambda _, size, *given: expanded(given[0], *given),
        signature=f"({inner}),({inner}),(n,r),(r,n),({outer})->({outer})",
        default_transform=Coefficients(),
        class_name="Gaussian",
        dims=dims,
    )
