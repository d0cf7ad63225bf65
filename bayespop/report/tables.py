"""The tables that the report and the notebook summaries share. Every cell is plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from bayespop.inputs.data import EXTENT, extent
from bayespop.report.numbers import Estimate

if TYPE_CHECKING:
    from bayespop.components.specification import Specification
    from bayespop.inputs.data import Data
    from bayespop.results.result import Result
    from bayespop.sampling.fitted_model import FittedModel

HEADLINES: dict[str, tuple[str, dict[str, Any]]] = {
    "Population": ("population", {}),
    "Aged 0–19": ("population", {"ages": "0-19"}),
    "Aged 20–64": ("population", {"ages": "20-64"}),
    "Aged 65+": ("population", {"ages": "65+"}),
    "Aged 80+": ("population", {"ages": "80+"}),
    "Old-age ratio": ("old_age_ratio", {}),
    "Children per woman": ("tfr", {}),
    "Life expectancy, women": ("life_expectancy", {"sex": "female"}),
    "Life expectancy, men": ("life_expectancy", {"sex": "male"}),
    "Net migration": ("net_migration", {}),
}


class Table(NamedTuple):
    """A cell is a text, or a text with a smaller one beneath. Columns from `figures_from` on hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | tuple[str, str]]]
    figures_from: int = 99


def milestones(forecast: Result) -> list[int]:
    """Up to three years that stand for a forecast: its last, and round ones a fifth and half of the way."""
    base, horizon = forecast.fit.base_year, forecast.horizon
    unit = 10 if horizon >= 40 else 5 if horizon >= 20 else 1
    on_the_way = {unit * round((base + share * horizon) / unit) for share in (0.2, 0.5)}
    return [*sorted(year for year in on_the_way if base < year < base + horizon), base + horizon]


def headlines(forecast: Result) -> list[Table]:
    """Medians over 80% intervals: of the people on 1 January, then of what happens during a year."""
    years, base = milestones(forecast), forecast.fit.base_year
    # The last year of events is the one before the last 1 January.
    event_years = sorted({*years[:-1], years[-1] - 1})
    stocks: list[list[str | tuple[str, str]]] = []
    events: list[list[str | tuple[str, str]]] = []
    for label, (name, choice) in HEADLINES.items():
        draws, past = forecast.quantity(name, **choice), forecast.observed(name, **choice)
        rows, last, ahead = (stocks, base, years) if years[-1] in draws.year else (events, base - 1, event_years)
        seen = float(past.sel(year=last)) if last in past.year else np.nan
        shown = f"{seen:,.0f}".replace("-", "−") if draws.units == "people" and np.isfinite(seen) else None
        estimates = [Estimate.of(draws, year) for year in ahead]
        rows.append([label, shown or estimates[0].figure(seen), *(estimate.cell for estimate in estimates)])
    return [
        Table(["On 1 January", *map(str, (base, *years))], stocks, 1),
        Table(["During the year", *map(str, (base - 1, *event_years))], events, 1),
    ]


def coverage(data: Data) -> Table:
    """Which years and ages each table of the data holds."""
    return Table(EXTENT, extent(data))


def components(model: Specification, data: Data | None = None) -> Table:
    """Each component's model and years."""
    rows = []
    for kind, component in model.components.items():
        if not model.projection.uses(kind):
            rows.append([kind.capitalize(), "switched off", "–"])
            continue
        years = component._span() if data is None else f"{component.window(data).first_year}–{data.last_year}"
        rows.append([kind.capitalize(), component.model, years])
    return Table(["Component", "Model", "Years of data"], rows)


def priors(model: Specification, fit: FittedModel | None = None) -> Table:
    """Every prior and, given a fit, what the data made of each single number."""
    rows: list[list[str | tuple[str, str]]] = []
    for kind, component in model.components.items():
        for name, prior in (component.named_priors() if fit is None else fit.priors(kind)).items():
            rows.append([f"{kind}.{name}", str(prior), *([] if fit is None else [_posterior(fit[kind], name)])])
    return Table(["Parameter", "Prior", *([] if fit is None else ["Posterior median, 80%"])], rows, 2)


def convergence(fit: FittedModel) -> Table:
    """The verdict on each component's sampling, with its worst figures."""
    rows, found = [], fit.convergence
    for kind in fit.components:
        if (figures := found.get(kind)) is None:
            rows.append([kind.capitalize(), "nothing to estimate", "–", "–", "–"])
        else:
            verdict = "converged" if figures.converged else "NOT CONVERGED"
            measures = f"{figures.rhat:.3f}", f"{figures.ess:,.0f}", f"{figures.divergent:.2%}"
            rows.append([kind.capitalize(), verdict, *measures])
    return Table(["Component", "Verdict", "R-hat", "ESS", "Divergent"], rows, 2)


def _posterior(tree: xr.DataTree, name: str) -> str | tuple[str, str]:
    if "posterior" not in tree.children or name not in tree["posterior"] or tree["posterior"][name].ndim != 2:
        return "–"
    median, lower, upper = np.quantile(np.asarray(tree["posterior"][name]), [0.5, 0.1, 0.9])
    return f"{median:.3g}", f"{lower:.3g} to {upper:.3g}"
