"""All that touches PyTensor, JAX and nutpie. Importing it takes seconds, so only a fit does."""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor
    from bayespop.sampling.backend.chains import Chains, run_nuts
    from bayespop.sampling.backend.density import Density
    from bayespop.sampling.backend.interpreted import without_compiler
    from bayespop.sampling.backend.predictive import predictions
    from bayespop.sampling.backend.prior import prior_draws
    from bayespop.sampling.backend.variables import constant_data, observed_data, stored

__all__ = [
    "Chains",
    "Density",
    "constant_data",
    "observed_data",
    "predictions",
    "prior_draws",
    "run_nuts",
    "stored",
    "without_compiler",
]
