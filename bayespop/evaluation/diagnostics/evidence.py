"""A component's observations and their posterior predictions, made once for all checks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayespop.components.draws import posterior_size, select_draws
from bayespop.errors import check_choice
from bayespop.processes.fitted import Fitted
from bayespop.sampling import ecosystem
from bayespop.seeds import stream

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

_GROUPS = ("expected", "posterior_predictive", "log_likelihood")


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of how one component fits. Each part is worked out when it is first asked for."""

    fit: FittedModel
    kind: str
    draws: int

    def __post_init__(self) -> None:
        check_choice("component", self.kind, self.fit.components)

    @property
    def sampled(self) -> bool:
        """Whether the component had anything to estimate."""
        return "posterior" in self.fit[self.kind].children

    @cached_property
    def index(self) -> np.ndarray:
        """Draws that are spread evenly over the chains."""
        size = posterior_size(self.fit[self.kind])
        draws = min(self.draws, size) if self.sampled else self.draws
        return np.arange(draws) * size // draws

    @cached_property
    def fitted(self) -> Fitted | None:
        """The component's own predictions of its data, or else those of its last observed variable by year."""
        fit, kind = self.fit, self.kind
        if not fit.model.projection.uses(kind):
            return None
        posterior, rng = select_draws(fit[kind], self.index), stream(fit.seed, kind, "replicates")
        if (own := fit.components[kind].fitted(posterior, fit.window(kind), rng)) is not None:
            return own
        if self._model is None or self._model.named_vars_to_dims.get(self._observed, [None])[0] != "year":
            return None
        from bayespop.sampling.backend import observed_data

        expected, replicated = (self._predictions[group][self._observed] for group in _GROUPS[:2])
        return Fitted(observed_data(self._model)[self._observed], expected, replicated)

    @cached_property
    def log_likelihood(self) -> xr.DataArray | None:
        """The fitted likelihood (draw, ...) of each observation that can be left out, if it has such terms."""
        if self.fitted is not None and self.fitted.log_likelihood is not None:
            return self.fitted.log_likelihood
        if self._model is None or self._model.potentials:
            return None
        terms = self._predictions["log_likelihood"]
        return sum(term for term in terms.values() if term.dims == terms[self._observed].dims)  # type: ignore[return-value]

    @cached_property
    def _model(self) -> Any:
        """The PyMC model, if it has an observed variable. A component that estimates nothing is spared PyMC."""
        model = ecosystem.rebuilt(self.fit, self.kind) if self.fit[self.kind].children else None
        return model if model is not None and model.observed_RVs else None

    @property
    def _observed(self) -> str:
        return self._model.observed_RVs[-1].name

    @cached_property
    def _predictions(self) -> dict[str, xr.Dataset]:
        return ecosystem.predictions(self.fit, self.kind, self._model, self.index, _GROUPS)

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
