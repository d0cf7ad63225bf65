"""How the components' yearly shocks move together."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from bayespop.spec.model_file import KINDS
from bayespop.spec.section import Section

_Stated = Annotated[float, Field(gt=-1, lt=1)] | None
PAIRS = {f"{KINDS[row]}_{KINDS[column]}": (row, column) for row, column in ((0, 1), (0, 2), (1, 2))}


class ShockCorrelation(Section):
    """Correlations between a year's surprises in the TFR, in death rates and in net migration."""

    estimate: bool = False  # whether a pair that is not stated comes from the data; otherwise it is zero
    fertility_mortality: _Stated = None
    fertility_migration: _Stated = None
    mortality_migration: _Stated = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.estimate and not is_possible(self.laid_over(np.eye(3))):
            raise ValueError("No three series can have these correlations together. Bring one closer to zero.")
        return self

    @property
    def is_none(self) -> bool:
        """Whether the components are independent."""
        return not self.estimate and not any(getattr(self, name) for name in PAIRS)

    def laid_over(self, matrix: np.ndarray) -> np.ndarray:
        """A matrix in the order of KINDS, with the stated pairs in place of its own."""
        matrix = matrix.copy()
        for name, (row, column) in PAIRS.items():
            if (stated := getattr(self, name)) is not None:
                matrix[row, column] = matrix[column, row] = stated
        return matrix


def is_possible(matrix: np.ndarray) -> bool:
    """Whether it is positive definite."""
    return bool(np.linalg.eigvalsh(matrix)[0] > 1e-9)
