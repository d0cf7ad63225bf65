"""bayespop summary"""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayespop.cli import options
from bayespop.errors import InputError


def command(
    saved: options.Saved,
    quantity: Annotated[str | None, Option(help="Such as population or tfr. Left out, the headline ones.")] = None,
    sex: options.Sex = None,
    ages: options.Ages = None,
    citizenship: Annotated[str | None, Option(help="For migration, where the model has it.")] = None,
    year: Annotated[list[int] | None, Option(help="Only this year; repeat for more.")] = None,
    interval: Annotated[list[float] | None, Option(help="What an interval holds. Left out, 0.8 and 0.95.")] = None,
    probability: Annotated[
        str | None,
        Option(metavar="STATEMENT", help="Such as 'over 6 million in 2050' or 'peaks before 2060'."),
    ] = None,
    life_table: Annotated[int | None, Option(metavar="YEAR", help="That year's life table, with intervals.")] = None,
    trajectories: Annotated[bool, Option("--trajectories", help="Export every draw, not quantiles.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the table as .csv or .xlsx.")] = None,
) -> None:
    """Intervals, probabilities and life tables from a saved forecast."""
    if trajectories and out is None:
        raise InputError("Trajectories are too many to print.\nName a file with --out.")
    if (probability is not None) + (life_table is not None) + trajectories > 1:
        raise InputError(
            "--probability, --life-table and --trajectories ask for different things.\nGive one at a time."
        )
    import pandas as pd

    from bayespop.cli.terminal import show, warn
    from bayespop.inputs.export import write_table
    from bayespop.results import tables
    from bayespop.saved import load

    forecast, intervals = load(saved), interval or (0.8, 0.95)
    if probability is not None:
        statement = probability if quantity is None or probability.startswith(quantity) else f"{quantity} {probability}"
        chance = forecast.probability(statement, sex=sex, ages=ages, citizenship=citizenship)
        table = pd.DataFrame({"statement": [statement], "probability": [chance]})
    elif life_table is not None:
        table = tables.life_table(forecast, life_table, sex, ages, intervals)
    elif trajectories:
        draws = forecast.quantity(quantity or "population", sex=sex, ages=ages, citizenship=citizenship)
        table = tables.trajectories(draws, year)
    else:
        table = forecast.summary(quantity, sex=sex, ages=ages, citizenship=citizenship, intervals=intervals)
        if not year and out is None and table.quantity.nunique() > 1:
            year = [table.year.max() - 1]  # the headlines of every year would fill many screens
        table = tables.in_years(table, year)
    if out is None:
        show(table)
    else:
        write_table(table, out)
        print(f"Wrote {out}")
    for problem in forecast.fit.problems:
        warn(problem)
