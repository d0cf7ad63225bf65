"""The constraints and priors under which a factor model's age curves can be sampled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from bayespop.inputs.arrays import Events
from bayespop.processes import age_bases


@dataclass(frozen=True)
class Loadings:
    """One sex's loadings: each factor's is its `centre` plus `free` curves with independent normal coefficients.

    Factors and loadings give the same rates under any rescaling, change of sign or rotation. So the
    loadings must satisfy `constraints @ loadings.T = I`: regressed on the past's first principal
    components, with ages weighted by their events, loading k has the coefficient one on component k
    and zero on the others. The components only choose the axes; the prior knows nothing of their shape
    beyond that, so the data are not used twice.
    """

    constraints: np.ndarray  # (factor, age)
    centre: np.ndarray  # (factor, age): the prior's mean, given the constraints
    free: np.ndarray  # (curve, age): smooth curves that leave the constraints satisfied
    components: np.ndarray  # (factor, age)
    scores: np.ndarray  # (year, factor): the components' series

    @classmethod
    def of(cls, events: Events, curves: np.ndarray, count: int) -> Loadings:
        """For one sex's events. Without the constraints, loadings would be `curves` times standard normals."""
        weights, single = age_bases.information(events), events.single
        usual = events.exposure * (single.sum(0) + 1e-3) / events.exposure.sum(0)
        changes = np.log((single + 0.5) / (usual + 0.5))
        seen = curves @ weights
        changes = (changes - changes.mean(0)) @ seen.T @ np.linalg.solve(seen @ curves.T + np.eye(len(curves)), curves)

        weights = weights / weights.sum()
        components = np.linalg.eigh(changes @ weights @ changes.T)[1][:, ::-1][:, :count].T @ changes
        components = age_bases.upright(components / np.sqrt(age_bases.precisions(components, weights))[:, None])
        constraints = components @ weights
        bound = constraints @ curves.T
        free = age_bases.decorrelate(null_space(bound).T @ curves, weights)
        return cls(constraints, np.linalg.pinv(bound).T @ curves, free, components, changes @ constraints.T)
