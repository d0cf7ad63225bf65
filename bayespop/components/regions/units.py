"""The hierarchy as matrices. A unit is a region, or a parent of several units; each departs from its own parent."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayespop.inputs.regions.regions import Regions


class Units(NamedTuple):
    """The regions, then the parents, and last of all the whole."""

    codes: list[str]  # without the whole
    holds: sparse.csr_array  # (unit and whole, region): ones where a unit holds a region
    parent: np.ndarray  # each unit's parent's position

    @classmethod
    def of(cls, regions: Regions) -> "Units":
        """A parent that holds no more than its one child does, or as much as the whole, is passed over."""
        children = Counter(parent for code, parent in regions.parents.items() if code in regions.members)
        codes = [code for code, held in regions.members.items() if children[code] != 1 and len(held) < len(regions)]
        position = {code: at for at, code in enumerate(codes)}

        def parent(code: str) -> int:
            above = regions.parents.get(code)
            return len(codes) if above is None else position[above] if above in position else parent(above)

        held = [*(regions.members[code] for code in codes), range(len(regions))]
        rows = np.repeat(np.arange(len(held)), [len(members) for members in held])
        holds = sparse.csr_array((np.ones(len(rows)), (rows, np.concatenate(held))))
        return cls(codes, holds, np.array([parent(code) for code in codes]))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Values by region, on the last axis, summed for each unit and the whole."""
        return (self.holds @ values.reshape(-1, values.shape[-1]).T).T.reshape(*values.shape[:-1], -1)

    def from_parent(self, values: np.ndarray) -> np.ndarray:
        """Each unit's value less its parent's."""
        return values[..., :-1] - values[..., self.parent]

    def inherited(self, departures: np.ndarray) -> np.ndarray:
        """For each region, the sum of its own departure and all its parents'."""
        flat = departures.reshape(-1, departures.shape[-1])
        return (self.holds[:-1].T @ flat.T).T.reshape(*departures.shape[:-1], -1)
