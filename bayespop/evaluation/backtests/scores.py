"""What a backtest measures, and how draws are scored against what happened."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.evaluation.backtests import regions as regional
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.inputs.regions.regions import Regions
from bayespop.results.history import history
from bayespop.results.quantities import Request, compute

# The scale on which each is scored. Percent is 100 times a difference of logarithms.
UNITS = {
    "population": "%",
    "age_groups": "%",
    "births": "%",
    "deaths": "%",
    "tfr": "children",
    "life_expectancy": "years",
    "net_migration": "per 1,000",
} | regional.UNITS
_COUNTED_IN = {
    "population": ["population", "net_migration"],
    "deaths": ["deaths", "life_expectancy"],
    "births": ["births", "tfr"],
}
_STARTS = np.arange(0, 90, 5)


def measure(tree: xr.DataTree) -> xr.DataArray:
    """The scored figures of a result, or of the past: (draw, year, cell). A year's population is that of its end."""
    starts = _STARTS[tree["stocks"].sizes["age"] > _STARTS]
    groups = [f"{start}-{start + 4}" for start in starts[:-1]] + [f"{starts[-1]}+"]
    cells: list[tuple[str, str | None, str | None]] = [("population", None, None)]
    cells += [("age_groups", sex, ages) for sex in SEXES for ages in groups]
    cells += [(name, None, None) for name in ("births", "deaths", "tfr")]
    cells += [*(("life_expectancy", sex, None) for sex in SEXES), ("net_migration", None, None)]
    columns = []
    for quantity, sex, ages in cells:
        name = "population" if quantity == "age_groups" else quantity
        values = compute(name, Request(tree, lambda: tree, sex, ages, None)).astype(float)
        columns.append(values.assign_coords(year=values.year - 1) if name == "population" else values)
    joined = xr.align(*columns, join="inner")
    labels = zip(*((quantity, sex or "both", ages or "all") for quantity, sex, ages in cells), strict=True)
    coords = {name: ("cell", list(its)) for name, its in zip(("quantity", "sex", "ages"), labels, strict=True)}
    return xr.DataArray(np.stack(joined, -1), coords | {"year": joined[0].year.values}, ("draw", "year", "cell"))


def outcomes(data: Data, max_age: int) -> xr.DataArray:
    """What happened (year, cell). It is NaN in a missing year, and for an age group whose limits the data lack."""
    closed = close_ages(data.between(data.first_year), max_age)
    truth = measure(history(closed))[0]
    for table, quantities in _COUNTED_IN.items():
        years = np.array(closed.inferred.get(table, ())) - (table == "population")
        truth = truth.where(~(truth.year.isin(years) & truth.quantity.isin(quantities)))
    truth = truth.where(~(truth.year.isin(closed.inferred.get("population", ())) & (truth.quantity == "net_migration")))
    given = data.population.sel(year=truth.year.values + 1).notnull().all("sex")
    for cell in np.flatnonzero(truth.quantity == "age_groups"):
        first, _, last = str(truth.ages.values[cell]).rstrip("+").partition("-")
        limits = [int(first), int(last) + 1] if last else [int(first)]
        truth[~given.reindex(age=limits, fill_value=False).all("age").values, cell] = np.nan
    return truth


def score(draws: xr.DataArray, truth: xr.DataArray, origin: int) -> pd.DataFrame:
    """One row for each year and cell that both have. A single draw is a point forecast, which has no intervals."""
    counted = truth[:, truth.quantity.values == "population"][:, 0].dropna("year")
    people = float(counted.sel(year=origin, method="nearest"))
    draws, truth = xr.align(draws.sel(year=slice(origin + 1, None)), truth, join="inner")
    table = truth.to_dataframe("observed").reset_index().drop(columns="cell")
    values = draws.values.reshape(len(draws), len(table))
    known = table.observed.notna().to_numpy() & np.isfinite(values).all(0)
    table, values = table[known], values[:, known]
    unit = table.quantity.map(UNITS).to_numpy()

    def scaled(figures: np.ndarray) -> np.ndarray:
        per_person = np.where(unit == UNITS["net_migration"], 1000 / people, 1)
        return np.where(unit == "%", 100 * np.log1p(np.maximum(figures, 0)), figures * per_person)

    table = table.assign(median=np.median(values, 0))
    return _scores(table, scaled(values), scaled(table.observed.to_numpy()), origin)


def score_regions(draws: xr.DataArray, regions: Regions, origin: int) -> pd.DataFrame:
    """The same for the regions' totals, shares and age groups."""
    return pd.concat(_scores(*year, origin) for year in regional.figures(draws, regions, origin))


def _scores(table: pd.DataFrame, x: np.ndarray, y: np.ndarray, origin: int) -> pd.DataFrame:
    """The rows of `table` with the scores of the draws `x` against the outcomes `y`."""
    import scoringrules

    low95, low80, median, high80, high95 = np.quantile(x, [0.025, 0.1, 0.5, 0.9, 0.975], axis=0)
    scores = {"error": median - y, "crps": np.abs(median - y)}
    scores |= dict.fromkeys(["interval_score", "in80", "in95", "pit"], np.full(len(y), np.nan))
    if len(x) > 1 and len(y):
        scores |= {
            # "pwm" is the fair estimator, computed from sorted draws and not from all pairs.
            "crps": scoringrules.crps_ensemble(y, x.T, estimator="pwm", backend="numpy"),
            "interval_score": scoringrules.interval_score(y, low80, high80, 0.2, backend="numpy"),
            "in80": 1.0 * ((low80 <= y) & (y <= high80)),
            "in95": 1.0 * ((low95 <= y) & (y <= high95)),
            "pit": ((x < y).mean(0) + (x <= y).mean(0)) / 2,
        }
    table = table.assign(origin=origin, horizon=table.year - origin, unit=table.quantity.map(UNITS), **scores)
    where = [name for name in ("region", "size_quartile") if name in table]
    return table[["origin", "horizon", "quantity", *where, "sex", "ages", "observed", "median", "unit", *scores]]


def summarise(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Mean scores for each forecast. `model_mae` is the model's error over the very same cases."""
    case = ["origin", "horizon", "quantity", "sex", "ages", *["region"] * ("region" in scores)]
    scores = scores.assign(mae=scores.error.abs())
    own = scores.loc[scores.forecast == "model", [*case, "mae"]].rename(columns={"mae": "model_mae"})
    means = {name: (name, "mean") for name in ("mae", "model_mae", "crps", "interval_score", "in80", "in95", "pit")}
    groups = scores.merge(own, on=case).groupby(["forecast", *by], sort=False)
    return groups.agg(origins=("origin", "nunique"), bias=("error", "mean"), **means).reset_index()
