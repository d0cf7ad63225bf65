"""bayespop summary"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayespop.cli import options
from bayespop.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from bayespop.results.result import Result

_PRINTED_ROWS = 300  # a longer table by age is printed for one year
_STATEMENTS = "Such as 'over 6 million in 2050' or 'peaks before 2060'; repeat for more."
_WEIGHTS = "What each person counts for: columns age, weight and perhaps sex and year; repeat for more."


def command(
    saved: options.Saved,
    quantity: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Such as population or tfr; repeat for more. Left out, the headline ones."),
    ] = None,
    sex: options.Sexes = None,
    ages: options.Ages = None,
    citizenship: Annotated[
        list[str] | None, Option(metavar="NAME", help="For migration, where the model has it.")
    ] = None,
    region: options.Regions = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="WHAT", help="A row for each age, age_group, sex, citizenship or region; repeat to cross."),
    ] = None,
    weights: Annotated[list[Path] | None, Option(metavar="FILE", help=_WEIGHTS)] = None,
    year: Annotated[list[int] | None, Option(metavar="YEAR", help="Only this year; repeat for more.")] = None,
    interval: Annotated[
        list[float] | None, Option(metavar="SHARE", help="What an interval holds. Left out, 0.8 and 0.95.")
    ] = None,
    probability: Annotated[list[str] | None, Option(metavar="STATEMENT", help=_STATEMENTS)] = None,
    life_table: Annotated[
        list[int] | None, Option(metavar="YEAR", help="That year's life table, with intervals; repeat for more.")
    ] = None,
    abridged: Annotated[bool, Option("--abridged", help="The life table for ages 0, 1-4, 5-9 and so on.")] = False,
    cohort: Annotated[bool, Option("--cohort", help="The life table of those born in that year.")] = False,
    trajectories: Annotated[bool, Option("--trajectories", help="Export every draw, not quantiles.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the table as .csv, .xlsx or .parquet.")] = None,
) -> None:
    """Intervals, probabilities and life tables from a saved forecast."""
    if trajectories and out is None:
        raise InputError("Trajectories are too many to print.\nName a file with --out.")
    if bool(probability) + bool(life_table) + trajectories > 1:
        raise InputError(
            "--probability, --life-table and --trajectories ask for different things.\nGive one at a time."
        )
    if (abridged or cohort) and not life_table:
        raise InputError("--abridged and --cohort describe a life table.\nGive its year with --life-table.")
    if probability and by:
        raise InputError("A probability is about one figure, so it takes no --by.\nRepeat --ages or --sex instead.")
    if life_table and (weights or set(by or ()) - {"sex", "age"}):
        raise InputError("A life table is by sex and age, without weights.\nFor age groups, give --abridged.")
    from bayespop.cli.terminal import show, warn
    from bayespop.inputs.export import check_suffix, write_table
    from bayespop.results.statements import subject
    from bayespop.saved import load

    if out is not None:
        check_suffix(out)
    region = region or None
    forecast, intervals = load(saved), interval or (0.8, 0.95)
    choice: dict[str, Any] = {"sex": sex or None, "ages": ages or None, "citizenship": citizenship or None}
    weightings: Sequence[Path | None] = weights or [None]
    unused: dict[str, Any] = {"year": year} if probability or life_table else {}
    unused |= {"quantity": quantity, "citizenship": citizenship} if life_table else {}
    if probability and all(map(subject, probability)):
        unused["quantity"] = set(quantity or ()) - set(map(subject, probability))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if probability:
            table = _probabilities(forecast, probability, quantity, choice, weightings, region)
        elif life_table:
            table = _life_tables(
                forecast, life_table, sex, ages, intervals, abridged=abridged, cohort=cohort, region=region
            )
        elif trajectories:
            table = _trajectories(forecast, quantity, choice, by, weightings, year, region)
        else:
            table = _quantiles(
                forecast, quantity or None, choice | {"by": by, "region": region}, weightings, intervals, year
            )
    if out is None:
        headlines = not any([quantity, weights, by, *choice.values()])
        if not (probability or life_table or year) and (headlines or (by and len(table) > _PRINTED_ROWS)):
            last = table.groupby("quantity").year.max().min()  # every year would fill many screens
            show(table[table.year == last])
            print(f"This is {last}. Choose other years with --year, or write all with --out.")
        else:
            show(_life_table_on_screen(table) if life_table else table)
    else:
        write_table(table, out)
        print(f"Wrote {out}")
    ignored = [f"--{name} does not apply to this table, and was not used." for name in unused if unused[name]]
    cautions = [str(warning.message) for warning in caught if warning.category is UserWarning]
    for problem in dict.fromkeys([*ignored, *cautions, *forecast.fit.problems]):
        warn(problem)


def _quantiles(
    forecast: Result,
    quantity: list[str] | None,
    choice: dict[str, Any],
    weightings: Sequence[Path | None],
    intervals: Sequence[float],
    years: list[int] | None,
) -> pd.DataFrame:
    from bayespop.results.tables import in_years, stacked

    tables = [forecast.summary(quantity, **choice, weights=weights, intervals=intervals) for weights in weightings]
    return in_years(stacked(tables), years)


def _probabilities(
    forecast: Result,
    statements: list[str],
    quantities: list[str] | None,
    choice: dict[str, Any],
    weightings: Sequence[Path | None],
    region: list[str] | None,
) -> pd.DataFrame:
    import pandas as pd

    from bayespop.results.choices import choices
    from bayespop.results.statements import subject

    # A statement that names no quantity is asked of each one in --quantity.
    texts = [
        text if subject(text) or not name else f"{name} {text}" for text in statements for name in quantities or [""]
    ]
    asked = choices([subject(text) for text in texts], **choice)
    rows = []
    for text, one, weights in product(dict.fromkeys(texts), asked, weightings):
        if one.quantity == (subject(text) or "population"):
            labels = {name: label for name, label in one.labels.items() if len(choice.get(name) or ()) > 1}
            labels |= {"weights": weights.name} if weights else {}
            labels |= {"region": " + ".join(region)} if region else {}
            chance = forecast.probability(text, **one.options, weights=weights, region=region)
            rows.append({"statement": text, **labels, "probability": chance})
    return pd.DataFrame(rows)


def _life_tables(
    forecast: Result,
    years: list[int],
    sexes: list[str] | None,
    ages: list[str] | None,
    intervals: Sequence[float],
    **kind: Any,
) -> pd.DataFrame:
    import pandas as pd

    from bayespop.results.request import parse_ages
    from bayespop.results.tables import life_table_rows

    tables = []
    for year, sex in product(dict.fromkeys(years), dict.fromkeys(sexes or [None])):  # type: ignore[list-item]
        tables.append(life_table_rows(forecast.life_table(year, sex=sex, **kind), intervals))
        if len(set(years)) > 1:
            tables[-1].insert(0, "cohort" if kind["cohort"] else "year", year)
    table, top = pd.concat(tables, ignore_index=True), forecast["stocks"].sizes["age"] - 1
    ranges = [parse_ages("0+" if one == "all" else one, top) for one in ages or ["all"]]
    table = table[table.age.isin([age for one in ranges for age in range(one.start, one.stop)])]
    if table.empty:
        raise InputError(f"No row of the life table starts at the ages {', '.join(ages or [])}.\nLeave out --ages.")
    return table


def _life_table_on_screen(table: pd.DataFrame) -> pd.DataFrame:
    """With the intervals of one column only: life expectancy, or the survivors if that is empty."""
    shown = "ex_" if table.ex.notna().any() else "lx_"
    return table[[name for name in table if "_" not in name or name.startswith(shown)]]


def _trajectories(
    forecast: Result,
    quantities: list[str] | None,
    choice: dict[str, Any],
    by: list[str] | None,
    weightings: Sequence[Path | None],
    years: list[int] | None,
    region: list[str] | None,
) -> pd.DataFrame:
    """One row for each draw and year. Several choices stand under one another, with a column `value`."""
    from bayespop.errors import check_year
    from bayespop.results.choices import choices
    from bayespop.results.tables import labelled, stacked

    asked, tables = list(product(choices(quantities, **choice), weightings)), []
    for one, weights in asked:
        draws = forecast.quantity(one.quantity, **one.options, by=by, weights=weights, region=region)
        for year in years or ():
            check_year(year, draws.year.values)
        draws = draws.sel(year=sorted(set(years))) if years else draws
        if len(asked) == 1:
            return draws.to_dataframe().reset_index()
        tables.append(labelled(draws.to_dataframe("value").reset_index(), draws, one))
    return stacked(tables)
