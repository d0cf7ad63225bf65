"""A lower and an upper limit, as a model file gives them."""

from typing import Annotated

from pydantic import AfterValidator


def _in_order(bounds: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= bounds[0] < bounds[1]:
        raise ValueError(f"{list(bounds)} is not a range. Give a lower limit of zero or more, then a higher one.")
    return bounds


Bounds = Annotated[tuple[float, float], AfterValidator(_in_order)]
