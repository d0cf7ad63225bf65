"""A component's observations and their posterior predictions, made once for all checks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayespop.components.draws import posterior_size, select_draws
from bayespop.errors import check_choice
from bayespop.seeds import stream

if TYPE_CHECKING:
    from bayespop.components.base import Fitted
    from bayespop.sampling.fitted_model import FittedModel


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of how one component fits. Each part is worked out when it is first asked for."""

    fit: FittedModel
    kind: str
    draws: int

    def __post_init__(self) -> None:
        check_choice("component", self.kind, self.fit.model.components)

    @property
    def sampled(self) -> bool:
        """Whether the component had anything to estimate."""
        return "posterior" in self.fit[self.kind].children

    @cached_property
    def fitted(self) -> Fitted | None:
        """The component's predictions from draws spread evenly over the chains, if it makes any."""
        fit, kind = self.fit, self.kind
        if not fit.model.projection.uses(kind):
            return None
        size = posterior_size(fit[kind])
        draws = min(self.draws, size) if self.sampled else self.draws
        posterior = select_draws(fit[kind], np.arange(draws) * size // draws)
        return fit.model.components[kind].fitted(posterior, fit.window(kind), stream(fit.seed, kind, "replicates"))

    @cached_property
    def counts(self) -> bool:
        """Whether the observations are counts of events, not net flows or rates."""
        assert self.fitted is not None
        values = np.nan_to_num(self.fitted.replicated.values[:20])
        return bool(np.all((values >= 0) & (values % 1 == 0)) and not (self.fitted.observed < 0).any())

    @cached_property
    def levelled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Observed, expected and replicated values, on a scale where their errors are near to normal.

        Counts are spread evenly over their unit interval and take a square root. Otherwise one death
        where a hundredth was expected would count as ten standard deviations.
        """
        assert self.fitted is not None
        observed = self.fitted.observed
        values = [observed.values.astype(np.float32)] + [
            part.transpose("draw", *observed.dims).values.astype(np.float32)
            for part in (self.fitted.expected, self.fitted.replicated)
        ]
        if self.counts:
            rng = stream(self.fit.seed, self.kind, "jitter")
            for part, random in zip(values, (True, False, True), strict=True):
                part += rng.random(part.shape, dtype=np.float32) if random else 0.5
                np.sqrt(np.maximum(part, 0), out=part)
        return values[0], values[1], values[2]

    @cached_property
    def residuals(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The standardised residuals of the observations, and those of each replicate (draw, ...)."""
        assert self.fitted is not None
        observed, expected, replicated = self.levelled
        noise = replicated - expected
        bias, spread = noise.mean(0), noise.std(0)
        spread[spread == 0] = np.nan
        like = self.fitted.observed
        return (
            xr.DataArray(((observed - expected.mean(0) - bias) / spread).astype(float), like.coords, like.dims),
            xr.DataArray((noise - bias) / spread, like.coords, ("draw", *like.dims)).where(like.notnull()),
        )
