"""The likelihood of deaths and births: Poisson counts, fractional or grouped, given exposure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaln, xlogy

from bayespop.components.base import Fitted
from bayespop.components.dispersion import dispersion
from bayespop.demography.ages import SEXES
from bayespop.inputs.arrays import Events
from bayespop.processes.gaussian import shared


@dataclass(frozen=True)
class Counts:
    """Events whose variance is `dispersion` times their mean, because `counts / dispersion` is Poisson."""

    events: Events
    dispersion: np.ndarray

    @classmethod
    def of(cls, events: Events, curves: np.ndarray | None = None) -> "Counts":
        """With the dispersion that the counts show around these `curves`; without them, Poisson's.

        A count that is NaN or inferred was not observed, and becomes no event in next to no exposure.
        """
        unknown = np.isnan(events.counts)
        unknown[np.isin(events.years, events.inferred)] = True
        exposure = np.where(unknown @ events.groups.T > 0, 1e-9, events.exposure)
        events = events._replace(counts=np.where(unknown, 0, events.counts), exposure=exposure)
        return cls(events, np.ones_like(events.counts) if curves is None else dispersion(events, curves))

    @property
    def as_poisson(self) -> Events:
        """Poisson events with the same likelihood."""
        exposure = self.events.exposure / (self.dispersion @ self.events.groups.T)
        return self.events._replace(counts=self.events.counts / self.dispersion, exposure=exposure)

    def rough_log_rates(self) -> np.ndarray:
        """Observed log rates (year, cell), drawn towards the neighbouring years' where there are few events."""
        single, exposure = self.events.single, self.events.exposure
        usual = (gaussian_filter1d(single, 3, axis=0) + 0.05) / gaussian_filter1d(exposure + 1, 3, axis=0)
        return np.log(usual * (single + 0.5) / (usual * exposure + 0.5)).reshape(len(single), -1)

    def observe(self, name: str, log_rates: Any) -> Any:
        """The observed variable in the current PyMC model, given log rates (year[, sex], age).

        A group's mean is the sum of its single ages' means. PyMC's own Poisson would round the counts.
        """
        import pymc as pm

        events, dims = self.events, ("year", "sex")[: self.events.counts.ndim - 1]
        pm.modelcontext(None).add_coord("age_group", events.starts)
        log_mean = pm.math.log(pm.Data("exposure", events.exposure, dims=(*dims, "age"))) + log_rates
        if len(events.starts) < len(events.ages):
            log_mean = pm.math.log(pm.math.exp(log_mean) @ shared(events.groups))
        spread = pm.Data("dispersion", self.dispersion, dims=(*dims, "age_group"))
        return pm.CustomDist(
            name,
            log_mean,
            spread,
            dist=_draw,
            logp=_logp,
            class_name="Poisson",
            observed=shared(events.counts),
            dims=(*dims, "age_group"),
        )


def _draw(log_mean: Any, dispersion: Any, size: Any) -> Any:
    import pymc as pm

    return dispersion * pm.Poisson.dist(pm.math.minimum(pm.math.exp(log_mean) / dispersion, 1e18), size=size)


def _logp(counts: Any, log_mean: Any, dispersion: Any) -> Any:
    import pytensor.tensor as pt

    scaled = counts / dispersion
    constant = pt.gammaln(scaled + 1) + (scaled + 1) * pt.log(dispersion)
    return scaled * log_mean - pt.exp(log_mean) / dispersion - constant


def log_likelihood(log_rates: np.ndarray, events: Events) -> tuple[float, np.ndarray]:
    """Poisson's log likelihood in NumPy, with its gradient. It is zero for a perfect fit, which keeps it precise."""
    single = events.exposure * np.exp(np.clip(log_rates, -40, 10)).reshape(events.exposure.shape)
    expected = single @ events.groups
    value = np.sum(xlogy(events.counts, expected / np.maximum(events.counts, 1e-9)) - expected + events.counts)
    return value, (single * ((events.counts / expected - 1) @ events.groups.T)).reshape(log_rates.shape)


def fitted(rates: np.ndarray, events: Events, rng: np.random.Generator, dispersion: Any = 1.0) -> Fitted:
    """The counts beside their posterior predictions, from rates (draw, year[, sex], age)."""
    coords = {"year": events.years} | ({"sex": SEXES} if events.counts.ndim == 3 else {}) | {"age": events.starts}
    expected = (rates.reshape(-1, *events.exposure.shape) * events.exposure) @ events.groups
    counts, mean = events.counts / dispersion, expected / dispersion
    density = xlogy(counts, mean) - mean - gammaln(counts + 1) - np.log(dispersion)
    replicated = dispersion * rng.poisson(mean)
    by_draw = [xr.DataArray(v, coords, ("draw", *coords)) for v in (expected, replicated, density)]
    return Fitted(xr.DataArray(events.counts, coords), *by_draw)
