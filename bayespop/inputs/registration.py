"""Whether a population's deaths were counted, or come from smoothed estimates."""

import numpy as np

from bayespop.inputs import arrays
from bayespop.inputs.data import Data

_ADULTS = (30, 85)


def is_registered(data: Data) -> bool:
    """Counted deaths vary by chance from one age and year to the next, and smoothed ones hardly at all."""
    deaths = arrays.deaths(data.between(max(data.first_year, data.last_year - 29)))
    adult = (deaths.starts >= _ADULTS[0]) & (deaths.starts < min(_ADULTS[1], deaths.starts[-1]))
    counts, lived = deaths.counts[..., adult] + 0.5, (deaths.exposure @ deaths.groups)[..., adult]
    roughness = np.diff(np.diff(np.log(counts / lived), 4, axis=-1), axis=0)
    if not roughness.size:
        return False
    # These differences multiply the variance of independent errors by 70 and by 2.
    standard = np.abs(roughness) * np.sqrt(counts[1:, :, 2:-2] / 140)
    return bool(np.nanmedian(standard) > 0.674 * 0.7)  # 0.674 is the median size of a standard normal
