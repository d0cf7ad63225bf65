"""Whether NUTS has converged: rank-normalised R-hat and bulk ESS (Vehtari and others 2021).

ArviZ takes one parameter at a time, which for thousands of latent states costs as much as
sampling them. These take all at once, and a test holds them to ArviZ's values.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, special

MAX_RHAT = 1.01  # for the parameters that have named priors
MAX_OTHER_RHAT = 1.03  # for the rest: among thousands of latent states, some would pass 1.01 by chance
MIN_ESS = 400
MAX_DIVERGENT = 0.001


@dataclass(frozen=True)
class Convergence:
    """The worst figures over all of a component's stored parameters."""

    rhat: float
    ess: float
    divergent: float  # share of draws
    worst: str  # the parameter whose R-hat is highest for its limit
    named_rhat: float  # over the parameters that have named priors

    @property
    def converged(self) -> bool:
        """Whether all are within their limits."""
        agreed = self.named_rhat <= MAX_RHAT and self.rhat <= MAX_OTHER_RHAT
        return agreed and self.ess >= MIN_ESS and self.divergent <= MAX_DIVERGENT

    @property
    def advice(self) -> str:
        """What to try if it has not converged."""
        if self.divergent > MAX_DIVERGENT:
            return "Raise `target_accept` to 0.95 under [sampler], or give the scales tighter priors."
        if self.rhat > 1.1:
            return (
                f"The chains disagree on `{self.worst}`. Look for a break in the data with `bayespop check`, "
                "start after it with --first-year, or tighten that prior."
            )
        return "Raise `draws` and `tune` under [sampler] in a model file."

    def __str__(self) -> str:
        named = f" ({self.named_rhat:.3f} for named priors)" if MAX_RHAT < self.rhat != self.named_rhat > 0 else ""
        return f"R-hat {self.rhat:.3f}{named}, ESS {self.ess:,.0f}, {self.divergent:.2%} divergent"


def assess(posterior: xr.Dataset, diverging: np.ndarray, named: Collection[str] = ()) -> Convergence:
    """Check every element of every variable. One that never varies is a constant, and is passed over."""
    highest: dict[str, float] = {}
    ess = np.inf
    for name, variable in posterior.data_vars.items():
        draws = variable.values.reshape(*variable.shape[:2], -1).transpose(2, 0, 1)
        draws = draws[np.ptp(draws, axis=(1, 2)) != 0]
        for start in range(0, len(draws), 100):
            rhats, sizes = rhat_and_ess(draws[start : start + 100])
            ess, highest[str(name)] = min(ess, sizes.min()), max(highest.get(str(name), 0.0), float(rhats.max()))
    if not highest:  # every chain stood still at one point
        return Convergence(np.inf, 0.0, float(np.mean(diverging)), "", np.inf)
    worst = max(highest, key=lambda name: (highest[name] - 1) / ((MAX_RHAT if name in named else MAX_OTHER_RHAT) - 1))
    named_rhat = max((highest[name] for name in named if name in highest), default=0.0)
    return Convergence(max(highest.values()), float(ess), float(np.mean(diverging)), worst, named_rhat)


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both measures for draws shaped (parameter, chain, draw)."""
    half = draws.shape[-1] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat, ess = np.fmax(_rhat(scores), _rhat(folded)), _ess(scores)
    broken = ~np.isfinite(draws).all((1, 2)) | np.isnan(rhat)
    return np.where(broken, np.inf, rhat), np.where(broken, 0, np.nan_to_num(ess))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    flat = draws.reshape(len(draws), -1)
    scores = np.empty(flat.shape, dtype=np.float32)
    ranks = np.arange(1, flat.shape[1] + 1)
    np.put_along_axis(scores, np.argsort(flat), special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)), axis=1)
    return scores.reshape(draws.shape)


def _rhat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[-1]
    return np.sqrt((length - 1) / length + draws.mean(-1).var(-1, ddof=1) / draws.var(-1, ddof=1).mean(-1))


def _ess(draws: np.ndarray) -> np.ndarray:
    _, chains, length = draws.shape
    spectrum = fft.rfft(draws - draws.mean(-1, keepdims=True), 2 * length)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(1))[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + draws.mean(-1).var(-1, ddof=1)[:, None])
    correlation[:, 0] = 1
    # Geyer's rule: sum pairs of lags while they stay positive, forced to fall.
    pairs = correlation[:, : length - length % 2].reshape(len(draws), -1, 2).sum(-1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(1) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def convergence_of(fit: xr.DataTree) -> Convergence | None:
    """What sampling found; None if there was nothing to estimate."""
    if "posterior" not in fit.children:
        return None
    figures = [float(fit.attrs[name]) for name in ("rhat", "ess", "divergent")]
    named_rhat = float(fit.attrs.get("named_rhat", figures[0]))  # format 1 held all variables to the tighter limit
    return Convergence(figures[0], figures[1], figures[2], str(fit.attrs["worst"]), named_rhat)
