"""How well the regions' model foresees each next year, by size of region and region by region."""

import numpy as np
import pandas as pd
from scipy import stats

from bayespop.components.draws import posterior_size, select_draws
from bayespop.components.regions.default import Departures
from bayespop.components.regions.evidence import FACTOR_OF, FACTORS
from bayespop.evaluation.diagnostics.result import Check
from bayespop.sampling.fitted_model import FittedModel

_DRAWS = 20  # the scales are known well enough for a few draws to serve
_HELD = 0.7, 0.9  # what the 80% intervals should hold at least and at most, chance apart
_SURPRISE = 0.01  # the chance of any one alarm among all the regions' years
_NAMED = 5


def _ranks(fit: FittedModel) -> pd.DataFrame:
    """Where each known year of each series lies in its distribution, given the years before it."""
    model, regions, size = fit.model.regions, fit.data.regions, posterior_size(fit["regions"])
    assert isinstance(model, Departures) and regions is not None
    index = np.unique(np.linspace(0, size - 1, _DRAWS).astype(int))
    ranks = np.mean([model.ranks(select_draws(fit["regions"], index[[at]]))[0] for at in range(len(index))], 0)
    data = fit["regions"]["constant_data"]
    series, unit, year = np.nonzero(data.known.values[:, :-1])  # the last unit is the effect of size
    units = data.unit.values[:-1]
    quartile = 1 + 4 * stats.rankdata(data.log_size.values[: len(regions)], "ordinal") // (len(regions) + 1)
    table = {"region": units[unit], "region_name": np.array([regions.name(code) for code in units])[unit]}
    table |= {"size_quartile": np.pad(quartile, (0, len(units) - len(regions)))[unit].astype(int)}  # 0 for a parent
    table |= {"factor": np.array(FACTORS)[FACTOR_OF[series]], "year": data.year.values[year]}
    return pd.DataFrame(table | {"rank": ranks[series, unit, year]})


def checks(fit: FittedModel) -> list[Check]:
    """One check of the intervals over all regions, and one of single regions' surprises."""
    ranks = _ranks(fit)
    ranks["in80"] = ranks["rank"].between(0.1, 0.9)
    return [_coverage(ranks), _surprises(ranks)]


def _coverage(ranks: pd.DataFrame) -> Check:
    regions = ranks[ranks.size_quartile > 0]
    table = regions.groupby(["factor", "size_quartile"]).in80.agg(cases="size", in80="mean").reset_index()
    chance = 2.5 * np.sqrt(0.16 / table.cases)
    amiss = table[(table.in80 < _HELD[0] - chance) | (table.in80 > _HELD[1] + chance)]
    by_size = ", ".join(f"{held:.0%}" for held in regions.groupby("size_quartile").in80.mean())
    finding = f"A year ahead, the 80% intervals held {by_size}, from the smallest quartile of regions to the largest."
    if amiss.empty:
        return Check("predictive", "regions", "ok", finding, table=table)
    worst = amiss.loc[(amiss.in80 - 0.8).abs().idxmax()]
    finding += f" For {worst.factor} in quartile {worst.size_quartile} they held {worst.in80:.0%}."
    advice = "Run `bayespop backtest`, which shows by size of region whether that matters for the population."
    return Check("predictive", "regions", "warning", finding, advice, table)


def _surprises(ranks: pd.DataFrame) -> Check:
    ranks = ranks.assign(tail=2 * np.minimum(ranks["rank"], 1 - ranks["rank"]))
    worst = ranks.sort_values("tail").drop_duplicates("region").set_index("region")
    table = worst[["region_name", "size_quartile"]].assign(in80=ranks.groupby("region").in80.mean())
    table = table.assign(worst_factor=worst.factor, worst_year=worst.year, worst_tail=worst["tail"]).reset_index()
    odd = table[table.worst_tail < _SURPRISE / len(ranks)]
    if odd.empty:
        return Check(
            "surprises", "regions", "ok", "No region has a year that the model cannot account for.", table=table
        )
    named = "; ".join(f"{r.region_name}, {r.worst_factor} in {r.worst_year}" for r in odd.head(_NAMED).itertuples())
    finding = f"{len(odd):,} of {len(table):,} regions and parents have a year far outside the model's range: {named}."
    advice = "If a region's borders or count changed in that year, add a row with that region to breaks.csv."
    return Check("surprises", "regions", "warning", finding, advice, table)
