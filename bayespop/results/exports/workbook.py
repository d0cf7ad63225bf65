"""One workbook with the tables that an office usually publishes."""

from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl.styles import Alignment, Font

from bayespop import __version__
from bayespop.demography.ages import SEXES
from bayespop.inputs.export import write_sheets
from bayespop.results.quantities import QUANTITIES
from bayespop.results.result import Result
from bayespop.results.tables import life_table_rows

_EVERYONE = ["both", *SEXES]
_INDICATORS = ["growth_rate", "youth_ratio", "dependency_ratio", "support_ratio", "natural_increase"]
_INDICATORS += ["crude_birth_rate", "crude_death_rate", "net_reproduction_rate"]
_INDICATORS += ["infant_mortality", "under_five_mortality", "life_expectancy"]

# Each sheet's name, what it holds, and the arguments of `summary` that make it.
_SHEETS: dict[str, tuple[str, dict[str, Any]]] = {
    "Headlines": ("Population on 1 January, and the events of each year.", {}),
    "Indicators": ("Ratios and rates of the whole population. The working ages are 20-64.", {"name": _INDICATORS}),
    "Population by age": ("On 1 January. The highest age is an open group.", {"by": "sex,age"}),
    "Population by age group": ("On 1 January.", {"sex": _EVERYONE, "by": "age_group"}),
    "Births": ("By the mother's age.", {"name": "births", "by": "age_group"}),
    "Deaths": ("By age at death.", {"name": "deaths_by_age_at_death", "by": "sex,age_group"}),
    "Net migration": ("By the age reached in the year.", {"name": "net_migration", "by": "sex,age_group"}),
    "Fertility rates": ("The underlying rates, without chance.", {"name": "fertility_rate", "by": "age_group"}),
    "Death rates": ("The underlying rates, without chance.", {"name": "death_rate", "by": "sex,age_group"}),
}
# By unit, so that a median and its bounds are shown alike. Other units have two decimals.
_FORMATS = {
    "people": "#,##0",
    "share": "0.00%",
    "per person of working age": "0.000",
    "births per woman and year": "0.0000",
    "deaths per person and year": "0.000000",
}
_REGIONS = {"Regions": ("Each region's population on 1 January. All other sheets are of the whole.", {"by": "region"})}
_LIFE_TABLES = "Abridged period tables for 100,000 born. Each figure is a median; a name like ex_lower_80 is a bound."
_READING = (
    "Each row gives the median of the simulated futures, and the bounds between which 80% and 95% of them lie. "
    "Medians and bounds do not add up over ages, sexes or years: each total is computed from the draws."
)


def _contents(result: Result) -> dict[str, tuple[str, dict[str, Any]]]:
    return _SHEETS | _REGIONS if result.fit.data.regions else _SHEETS


def _life_tables(result: Result) -> pd.DataFrame:
    """Of the first year, the last and every tenth between."""
    years = result["flows"].year.values.tolist()
    tables = {
        (year, sex): life_table_rows(result.life_table(year, sex=sex, abridged=True), (0.8, 0.95))
        for year in years
        if year % 10 == 0 or year in (years[0], years[-1])
        for sex in _EVERYONE
    }
    return pd.concat(tables, names=["year", "_"]).reset_index("year").reset_index(drop=True)


def _about(result: Result, sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    fit = result.fit
    rows = [
        ("Population", fit.data.name),
        ("Starts on", f"1 January {fit.base_year}"),
        ("Model", fit.model.name),
        ("Made with", f"bayespop {__version__}: {result.draws:,} draws, seed {result.seed}"),
        *(("Warning", problem) for problem in fit.problems),
        *(("Note", note) for note in result.notes),
        ("How to read it", _READING),
        *((f"Sheet: {name}", text) for name, (text, _) in _contents(result).items()),
        ("Sheet: Life tables", _LIFE_TABLES),
    ]
    shown = dict.fromkeys(name for sheet in sheets.values() for name in sheet.get("quantity", ()))
    rows += [(name, f"{QUANTITIES[name].label}: {QUANTITIES[name].unit}") for name in shown]
    rows += [("Sources", line) for line in fit.data.sources.splitlines() if line.strip()]
    return pd.DataFrame(rows, columns=["About this forecast", " "])


def _finish(sheet: Any) -> None:
    """Make a sheet readable as it opens. Formats only round what is shown."""
    is_text = sheet.title == "About"
    units = {name: quantity.unit for name, quantity in QUANTITIES.items()}
    named = next((cells for heading, *cells in sheet.iter_cols() if heading.value == "quantity"), ())
    by_row = {cell.row: _FORMATS.get(units.get(cell.value, ""), "0.00") for cell in named}
    for heading, *cells in sheet.iter_cols():
        of_column = (
            "0.000000" if heading.value[:2] in ("mx", "qx") else "0.00" if heading.value[:2] == "ex" else "#,##0"
        )
        heading.font = Font(bold=True)
        longest = max(len(cell.value) for cell in (heading, *cells) if isinstance(cell.value, str))
        sheet.column_dimensions[heading.column_letter].width = min(max(longest + 4, 12), 100)
        for cell in cells:
            if is_text:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
            elif isinstance(cell.value, float):
                cell.number_format = by_row.get(cell.row, of_column)
    if not is_text:
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions


def write_workbook(result: Result, path: Path) -> None:
    sheets = {name: result.summary(**arguments) for name, (_, arguments) in _contents(result).items()}
    sheets["Life tables"] = _life_tables(result)
    write_sheets({"About": _about(result, sheets)} | sheets, path, _finish)
