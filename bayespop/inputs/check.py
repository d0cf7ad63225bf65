"""What a data folder covers, and where its counts do not add up."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs import heaping
from bayespop.inputs.bands import count_within
from bayespop.inputs.collect import FOLDER_TABLES, with_births
from bayespop.inputs.data import TABLES, Data
from bayespop.inputs.incomplete import COUNTED, missing_years
from bayespop.inputs.labels import OPEN
from bayespop.inputs.options import Options, spans
from bayespop.inputs.regions import check as regional
from bayespop.inputs.regions.folder import gather_any
from bayespop.inputs.regions.regions import Selection
from bayespop.inputs.tables import Reading
from bayespop.inputs.validation import check_enough_years, check_together, common_years

_UNUSUAL = 6  # robust standard deviations
_SMALLEST_BREAK = 0.003  # of the population
_SMALLEST_JUMP = 0.25  # in the logarithm of births or deaths
_SETTLED_AGE = 50  # few migrants are older, but a change of coverage takes in all ages


class Finding(NamedTuple):
    kind: str  # "unusable", "break", "migration", "jump", "coverage", "heaping" or "inferred"
    year: int | None
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class DataCheck:
    """What `check_data` found. Printing it gives the report."""

    coverage: dict[str, str]
    balance: pd.DataFrame  # by year: population, births, deaths, implied and recorded net migration
    findings: list[Finding]
    heaping: pd.DataFrame  # Whipple's and Myers's indices by table and year

    def __repr__(self) -> str:
        lines = ["Coverage", *(f"  {kind:<17}{covered}" for kind, covered in self.coverage.items())]
        if len(self.balance):
            shown = self.balance.dropna(axis=1, how="all")
            table = shown.tail(5).reset_index().to_string(index=False, float_format="{:,.0f}".format, na_rep="")
            lines += ["", "Growth balance, with the net migration that it implies"]
            lines += [f"  {line}" for line in table.splitlines()]
            if len(gaps := (self.balance.implied - self.balance.recorded).dropna().abs()):
                lines.append(
                    f"  In {spans(gaps.index)} it differs from the recorded flows by {gaps.mean():,.0f} "
                    f"people a year on average, and at most by {gaps.max():,.0f} in {gaps.idxmax()}."
                )
        if len(latest := self.heaping.groupby("table", sort=False).tail(1)):
            lines += ["", "Heaping on round ages (with none, Whipple's index is 100 and Myers's 0)"]
            lines += [
                f"  {row.table} of {row.year}: Whipple {row.whipple:.1f}, Myers {row.myers:.1f}"
                for row in latest.itertuples()
            ]
        lines += ["", "Findings", *(f"  - {finding.text}" for finding in self.findings)]
        return "\n".join(lines if self.findings else [*lines[:-1], "Nothing unusual was found."])


def _as_groups(table: xr.DataArray, flow: str = "") -> pd.DataFrame:
    groups = table.to_dataframe("value").dropna().reset_index().rename(columns={"age": "start"})
    groups = groups.assign(
        **{k: v for k, v in {"sex": "total", "citizenship": "", "start": -1}.items() if k not in groups}
    )
    ends = groups.groupby(["year", "sex", "citizenship"]).start.shift(-1, fill_value=OPEN)
    return groups.assign(end=ends, flow=flow)


def _tables_of(data: Data) -> dict[str, Reading]:
    frames = {"breaks": pd.DataFrame({"year": data.breaks})} if data.breaks else {}
    for kind in TABLES:
        if isinstance(table := getattr(data, kind), xr.DataArray):
            frames[kind] = _as_groups(table)
    if data.migration is not None:
        frames["migration"] = pd.concat(_as_groups(data.migration[flow], str(flow)) for flow in data.migration)
    if data.covariates is not None:
        frames["covariates"] = data.covariates.to_dataframe().reset_index()
    return {kind: Reading(kind, frames[kind]) for kind in FOLDER_TABLES if kind in frames}


def _yearly(groups: pd.DataFrame, start: int = -1, end: int = OPEN) -> pd.Series:
    """Yearly totals, of all ages unless some are named."""
    if start < 0:
        return groups.groupby("year").value.sum()
    wanted = groups[["year", "sex"]].drop_duplicates().assign(start=start, end=end)
    return _yearly(wanted.assign(value=count_within(groups, wanted)))


def _balance(tables: dict[str, Reading]) -> pd.DataFrame:
    balance = pd.DataFrame(columns=["population", "births", "deaths", "implied", "recorded"], dtype=float)
    if not {"population", "births", "deaths"} <= set(tables) or not common_years(tables):
        return balance
    totals = pd.DataFrame({kind: _yearly(tables[kind].frame) for kind in ("population", "births", "deaths")})
    balance = totals.reindex(index=pd.Index(common_years(tables), name="year"), columns=balance.columns)
    balance["implied"] = totals.population.diff().shift(-1) - totals.births + totals.deaths
    if "migration" in tables:
        flows = tables["migration"].frame.groupby(["flow", "year"]).value.sum()
        balance["recorded"] = flows["immigration"] - flows["emigration"]
    if "breaks" in tables:
        balance.loc[balance.index.isin(tables["breaks"].frame.year), "implied"] = np.nan
    return balance


def _departure(series: pd.Series) -> pd.Series:
    """How far each year lies from the median of the two on either side."""
    return series - pd.concat([series.shift(step) for step in (-2, -1, 1, 2)], axis=1).median(axis=1)


def _stands_out(departure: pd.Series) -> pd.Series:
    usual = 1.48 * departure.abs().rolling(21, center=True, min_periods=3).median()
    return departure.abs() > _UNUSUAL * usual


def _breaks(tables: dict[str, Reading], balance: pd.DataFrame) -> list[Finding]:
    if balance.empty:
        return []
    population, deaths = tables["population"].frame, tables["deaths"].frame
    older = _yearly(population, _SETTLED_AGE)
    died = _yearly(deaths, _SETTLED_AGE) - _yearly(deaths, _SETTLED_AGE, _SETTLED_AGE + 1) / 2
    older_net = _yearly(population, _SETTLED_AGE + 1).shift(-1) - older + died
    older_rate = _departure((older_net / older).reindex(balance.index).where(balance.implied.notna()))
    rate = _departure(balance.implied / balance.population)
    gap = (balance.implied - balance.recorded) / balance.population
    # In a very small population a few families make a large rate.
    least = np.maximum(_SMALLEST_BREAK, balance.population**-0.5)
    unrecorded = _stands_out(gap) & (gap.abs() > least)
    spike = _stands_out(rate) & (rate.abs() > least) & gap.isna() & rate.shift().notna()
    found = []
    for year in balance.index[unrecorded | spike].tolist():
        row = balance.loc[year]
        change = "gain" if row.implied > 0 else "loss"
        said = f"{year}: the growth balance implies a net {change} of {abs(row.implied):,.0f}"
        advice = f"If the coverage changed, mark it with: bayespop import --break {year} --out FOLDER"
        if unrecorded[year]:
            text = (
                f"{said}, but the recorded net migration is {row.recorded:+,.0f}. The difference of "
                f"{row.implied - row.recorded:+,.0f} by 1 January {year + 1} is a likely break. {advice}"
            )
            found.append(Finding("break", year, text))
        elif older_rate[year] / rate[year] > 0.5:
            text = (
                f"{said} by 1 January {year + 1}, far from the years around it, and among the old as well as "
                f"the young, unlike most migration. It is a likely break. {advice}"
            )
            found.append(Finding("break", year, text))
        else:
            text = f"{said}, far from the years around it. It is mostly among the young, as migration is."
            found.append(Finding("migration", year, text))
    if gap.notna().any() and abs(gap.median()) > _SMALLEST_BREAK:
        text = f"Implied and recorded net migration usually differ by {gap.median():+.1%} of the population."
        found.append(Finding("coverage", None, f"{text} Check that all tables cover the same people."))
    return found


def _jumps(tables: dict[str, Reading]) -> list[Finding]:
    found = []
    for kind in (kind for kind in ("births", "deaths") if kind in tables):
        counts = _yearly(tables[kind].frame).reindex(tables[kind].years)
        change = np.log(counts + 1).diff()
        jumps = _stands_out(change) & (change.abs() > np.maximum(_SMALLEST_JUMP, _UNUSUAL / np.sqrt(counts + 1)))
        for year in counts.index[jumps].tolist():
            text = f"{year}: {kind} go from {counts[year - 1]:,.0f} to {counts[year]:,.0f}."
            found.append(Finding("jump", year, f"{text} Check that this happened, and that the year is whole."))
    return found


def _wrong_date(tables: dict[str, Reading]) -> list[Finding]:
    """Infants on 1 January were born in the year before; those on 31 December, in the same year."""
    if not {"population", "births"} <= set(tables):
        return []
    population = tables["population"].frame
    infants, births = _yearly(population[population.end == 1]), _yearly(tables["births"].frame)
    before, same = ((infants / births.rename(lambda year, lag=lag: year + lag)).diff().abs().dropna() for lag in (1, 0))
    if min(len(before), len(same)) < 5 or not 1.5 * same.median() < before.median():
        return []
    text = (
        "The number of infants follows the births of the same year, not of the year before, so the "
        "population seems to be counted on 31 December. If so, import it with --counted-on 31-december."
    )
    return [Finding("coverage", None, text)]


def _inferred(tables: dict[str, Reading], source: object) -> list[Finding]:
    found = []
    for kind in (kind for kind in COUNTED if kind in tables):
        table = tables[kind]
        absent = (
            missing_years(getattr(source, kind)) if isinstance(source, Data) else {*table.years} - {*table.frame.year}
        )
        if absent:
            why = "Each period stands for its middle year, so" if table.spanned else "There are no counts, so"
            found.append(Finding("inferred", min(absent), f"{why} a forecast infers the {kind} of {spans(absent)}."))
    return found


def _unusable(tables: dict[str, Reading]) -> list[Finding]:
    lacking = [kind for kind in ("population", "deaths", "births") if kind not in tables]
    found = [
        f"There is no table of {kind}, which a forecast needs. Add it with bayespop import --{kind} FILE."
        for kind in lacking
    ]
    for check in [check_together] if lacking else [check_together, check_enough_years]:
        try:
            check(tables)
        except InputError as error:
            found.append(" ".join(str(error).splitlines()))
    return [Finding("unusable", None, text) for text in found]


def check_data(source: str | os.PathLike | Data, *, region: Selection | None = None, **replaced: Any) -> DataCheck:
    """Report on a data folder, which may be incomplete, or on Data.

    A table given by name, as in `population="revised.csv"`, is checked in place of the folder's.
    With `region`, the growth balance is that of these regions' sum, and only their jumps are named.
    """
    if unknown := set(replaced) - set(FOLDER_TABLES) or (set(replaced) if isinstance(source, Data) else None):
        raise InputError(
            f"{min(unknown)!r} cannot be replaced.\nName a data folder and any of {', '.join(FOLDER_TABLES)}."
        )
    if isinstance(source, Data):
        tables, regions = _tables_of(source), source.regions
    else:
        tables, regions = gather_any(Path(source).expanduser(), replaced, Options())
    if region is not None and regions is None:
        raise InputError("These data have no regions.\nLeave the region out, or name a regional data folder.")
    coverage = {kind: table.coverage for kind, table in tables.items()}
    tables = with_births(tables)
    balance, indices = _balance(tables), heaping.indices(tables)
    warned = [f"{table.name}: {warning}" for table in tables.values() for warning in table.notes.warnings]
    findings = [
        *_unusable(tables),
        *(Finding("coverage", None, text) for text in warned),
        *_inferred(tables, source),
        *_wrong_date(tables),
        *(Finding("heaping", *said) for said in heaping.advice(indices)),
    ]
    findings += sorted(_breaks(tables, balance) + _jumps(tables), key=lambda f: f.year or 0)
    if regions is not None:
        breaks = tables["breaks"].frame.year.tolist() if "breaks" in tables else []
        coverage |= regional.coverage(regions)
        findings += [Finding("coverage", None, note) for note in regions.notes]
        findings += [Finding("break", *found) for found in regional.suspected_breaks(regions, breaks, region)]
        balance = balance if region is None else regional.balance_of(regions, breaks, region)
    return DataCheck(coverage, balance, findings, indices)
