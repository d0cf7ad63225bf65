"""What the world's populations say about the decline of mortality.

Each population is reduced to the yearly changes of its level and of its best-measured age and sex
factors, and those to their power in a few bands of frequency. Slow bands tell of trends and their
damping. Fast ones tell of yearly steps and passing noise, and are used only where deaths were
registered, since smoothed estimates have lost them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.fft import dct

from bayespop.components.mortality.default import FactorMortality
from bayespop.components.mortality.transition import observed_standing
from bayespop.components.world import crises, transition
from bayespop.inputs.data import Data
from bayespop.processes.factors import SCALE_SPREAD
from bayespop.processes.gaussian import shared
from bayespop.spec.prior import prior

if TYPE_CHECKING:
    import pymc as pm

_CURVES = {"level": slice(0, 1), "age": slice(1, 6), "sex": slice(6, 9)}
_SLOW_BANDS, _LONG_RUN = 3, 50
_FREQUENCIES = (np.arange(160) + 0.5) * np.pi / 160


class Summary(NamedTuple):
    """One population's series (year, curve), without its crises."""

    series: np.ndarray
    chance: np.ndarray  # (curve): the variance that counting adds
    winter: np.ndarray  # (curve): how far a shock moves each series
    transition: np.ndarray  # (term, year, curve): what each term of the transition would add to the series
    decades: transition.Decades
    record: Any


def summarise(data: Data) -> Summary:
    """A population's latest years, as the default component reads them."""
    component = FactorMortality(age_factors=12, sex_factors=7)
    deaths, _, *factors = component.terms(component.window(data))
    record = component.record(deaths.events)
    standing = observed_standing(deaths.events, record.years)
    curves = np.vstack([f.curves[: own.stop - own.start] for f, own in zip(factors, _CURVES.values(), strict=True)])
    covariance = np.linalg.inv(curves @ factors[0].weights @ curves.T)
    to_series, years = factors[0].weights @ curves.T @ covariance, np.arange(len(record.years))
    calm = ~record.years & deaths.events.counted
    series = [np.interp(years, years[calm], one[calm]) for one in (deaths.rough_log_rates() @ to_series).T]
    terms = np.stack([term.so_far(standing).reshape(len(years), -1) @ to_series for term in transition.TERMS])
    winter = np.pad(component.winter_loadings(*factors[:2])[: _CURVES["age"].stop], (0, len(curves)))[: len(curves)]
    decades = transition.decades(standing, calm)
    return Summary(np.transpose(series), np.diag(covariance), winter, terms, decades, record)


def build(summaries: list[Summary], registered: list[bool]) -> pm.Model:
    """Each population's drift and scales are drawn from the world's. Slopes and dampings are common to all."""
    import pymc as pm

    terms = transition.estimate([summary.decades for summary in summaries])
    changes = [np.diff(s.series - np.tensordot(terms, s.transition, 1), axis=0) for s in summaries]
    lengths, length = np.unique([len(change) for change in changes], return_inverse=True)
    windows = shared([_windows(count) for count in lengths])  # (length, band, frequency)
    power = np.stack([_bands(len(c)) @ dct(c, axis=0, norm="ortho") ** 2 for c in changes]) + 1e-10
    freedom = np.stack([(_bands(len(c)) > 0).sum(1) for c in changes])[..., None]
    chance = shared([s.chance for s in summaries])[:, None]
    counted = shared(registered)[:, None, None]
    trusted = (np.arange(power.shape[1]) < _SLOW_BANDS) | np.c_[registered]
    differencing, years = 2 - 2 * np.cos(_FREQUENCIES), shared(lengths[length])

    def in_bands(spectrum: Any) -> Any:
        return (windows @ spectrum)[length][..., None]

    def wandering(damping: Any) -> Any:
        return (1 - damping**2) / (1 + damping**2 - 2 * damping * np.cos(_FREQUENCIES))

    def observe(name: str, variance: Any, used: np.ndarray) -> None:
        half = shared(freedom[used] / 2)
        pm.Gamma(f"{name}_power", half, half / variance[used.nonzero()], observed=shared(power[used][:, _CURVES[name]]))

    def if_counted(name: str, usual: float) -> Any:
        if not any(registered):
            return np.zeros((len(summaries), 1, 1))
        centre, spread = _world(name, usual)
        own = np.exp(centre + spread * pm.Normal(f"{name}_departure", 0, 1, dims="registered"))
        return (shared(np.eye(len(summaries))[:, registered]) @ own)[:, None, None]

    coords = {"population": range(len(summaries)), "registered": np.flatnonzero(registered)}
    with pm.Model(coords=coords, check_bounds=False) as model:
        drift, drift_spread = pm.Normal("drift_centre", -0.02, 0.01), pm.LogNormal("drift_spread", np.log(0.005), 0.5)
        # Slow bands cannot tell steps from changes of pace, so the registered counts give their ratio for all.
        spectrum = wandering(pm.Beta("pace_damping", 18, 2)) + pm.LogNormal("step_ratio", np.log(1.5), 0.4) ** 2
        unit = pm.Deterministic("pace_unit", (windows[-1, :_SLOW_BANDS] @ spectrum).mean() ** 0.5)
        swing = pm.LogNormal("pace_swing", *_world("pace_swing", 0.025), dims="population")[:, None, None]
        # A Student-t(4) has twice its scale's square as its variance.
        yearly = 2 * (if_counted("shock_scale", 0.008) * shared([s.winter for s in summaries])[:, None]) ** 2 + chance
        passing = yearly[..., :1]
        variance = (swing / unit) ** 2 * in_bands(spectrum) + counted * passing * in_bands(differencing)
        mean_change = shared([change[:, 0].mean() for change in changes])
        pm.Normal("mean_change", drift, (drift_spread**2 + variance[:, 0, 0] / years) ** 0.5, observed=mean_change)
        observe("level", variance, trusted & (np.arange(power.shape[1]) > 0))

        for name, memory in (("age", 1.0), ("sex", pm.Beta("sex_memory", 49, 1.5))):
            own, slope = _CURVES[name], pm.LogNormal(f"{name}_slope", np.log(0.5), 0.5)
            reverting = differencing / (1 + memory**2 - 2 * memory * np.cos(_FREQUENCIES))
            spectrum = reverting * wandering(pm.Beta(f"{name}_damping", 18, 2))
            # The hierarchy is on the power in the slow bands, which the data tell whatever the damping.
            unit = pm.Deterministic(f"{name}_unit", (windows[-1, :_SLOW_BANDS] @ spectrum).mean() ** 0.5)
            usual = pm.LogNormal(f"{name}_swing", *_world(f"{name}_swing", 0.02), dims="population")[:, None, None]
            shape = (len(summaries), 1, own.stop - own.start)
            trends = pm.LogNormal(f"{name}_curves_swing", pm.math.log(usual), SCALE_SPREAD, shape=shape) / unit
            passing = if_counted(f"{name}_noise", 0.008) ** 2 + yearly[..., own]
            fast = (trends / slope) ** 2 * in_bands(reverting) + passing * in_bands(differencing)
            observe(name, trends**2 * in_bands(spectrum) + counted * fast, trusted)
    return model


def _world(name: str, usual: float) -> tuple[Any, Any]:
    """The centre and the spread of the populations' log scales."""
    import pymc as pm

    return pm.Normal(f"{name}_centre", np.log(usual), 0.5), pm.LogNormal(f"{name}_spread", np.log(0.45), 0.25)


def _bands(count: int) -> np.ndarray:
    """The matrix (band, cosine) that averages over each band. The first is the mean change alone."""
    edges = np.array([0, 1, 2, 4, *(4 + np.ceil((count - 4) * np.array([0.15, 0.45, 1])))])
    inside = (edges[:-1, None] <= np.arange(count)) & (np.arange(count) < edges[1:, None])
    return inside / inside.sum(1, keepdims=True)


def _windows(count: int) -> np.ndarray:
    """The matrix (band, frequency) that takes a spectrum to the expected power in a series of this length."""
    responses = dct(np.exp(1j * np.outer(np.arange(count), _FREQUENCIES)), axis=0, norm="ortho")
    return _bands(count) @ np.abs(responses) ** 2 / len(_FREQUENCIES)


def settings(posterior: xr.Dataset, summaries: list[Summary], registered: list[bool]) -> dict[str, Any]:
    """The constants at their posterior medians, and the priors of a new population."""

    def predictive(family: str, name: str, less: Any = 0, share: float = 1) -> Any:
        centre, spread = posterior[f"{name}_centre"].values - less, share * posterior[f"{name}_spread"].values
        return prior(family, mu=centre.mean(), sigma=np.sqrt(centre.var() + np.mean(spread**2)))

    scales = ["shock_scale", "age_noise", "sex_noise"] if any(registered) else []
    priors = {name: predictive("LogNormal", name) for name in scales}
    # A drift lasts for ever, and a short record cannot show that. So the lead that it gave is spread over more years.
    lasting = min(float(np.median([len(summary.series) for summary in summaries])) / _LONG_RUN, 1)
    priors["drift"] = predictive("Normal", "drift", share=lasting)
    for name, ratio in (("pace_scale", 1), ("level_scale", posterior.step_ratio.values)):
        priors[name] = predictive("LogNormal", "pace_swing", np.log(posterior.pace_unit.values / ratio))
    shipped = FactorMortality()
    slopes = {  # without registered counts there are no yearly steps to measure a trend against
        name: posterior[f"{name}_slope"].values if any(registered) else getattr(shipped, f"{name}_slope")
        for name in ("age", "sex")
    }
    for name, slope in slopes.items():
        priors[f"{name}_scale"] = predictive(
            "LogNormal", f"{name}_swing", np.log(slope * posterior[f"{name}_unit"].values)
        )
    constants = ("pace_damping", "age_damping", "sex_damping", "sex_memory")
    catch_up, recovery, *delay = transition.estimate([summary.decades for summary in summaries]).tolist()
    return (
        {name: float(posterior[name].median()) for name in constants}
        | {f"{name}_slope": float(np.median(slope)) for name, slope in slopes.items()}
        | {"catch_up": catch_up, "recovery": recovery, "delay": delay, "priors": priors}
        | crises.settings([summary.record for summary in summaries])
    )
