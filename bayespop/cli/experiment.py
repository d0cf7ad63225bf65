"""bayespop experiment"""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bayespop.cli import options
from bayespop.cli.sources import check_writable, choose_model, open_source
from bayespop.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Experiment(StrEnum):
    """What can be asked."""

    PRIORS = "priors"
    SENSITIVITY = "sensitivity"
    UNCERTAINTY = "uncertainty"
    RANGE = "range"


_OPTIONS = {
    Experiment.PRIORS: "model variant last_year horizon draws seed",
    Experiment.SENSITIVITY: "quantity sex ages year",
    Experiment.UNCERTAINTY: "quantity sex ages within draws",
    Experiment.RANGE: "quantity sex ages official",
}
_SOURCE = "A saved forecast. For priors, a data folder will do, or nothing for the embedded example."


def command(
    experiment: Annotated[Experiment, Argument()],
    source: Annotated[Path | None, Argument(metavar="[FORECAST]", help=_SOURCE)] = None,
    quantity: Annotated[
        list[str] | None, Option(metavar="NAME", help="Such as old_age_ratio; repeat for more. Left out, population.")
    ] = None,
    sex: options.Sexes = None,
    ages: options.Ages = None,
    year: Annotated[
        list[int] | None, Option(metavar="YEAR", help="For sensitivity; repeat for more. Left out, the last.")
    ] = None,
    within: Annotated[str | None, Option(metavar="COMPONENT", help="Split it into parameters and shocks.")] = None,
    official: Annotated[Path | None, Option(metavar="FILE", help="For range: columns year, low and high.")] = None,
    model: options.ModelName = None,
    variant: options.Variant = None,
    last_year: options.LastYear = None,
    horizon: Annotated[int | None, Option(metavar="YEARS", help="For priors. Left out, 50.")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="Left out, 500 for priors and 2000 for uncertainty.")] = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the whole table as .csv or .xlsx.")] = None,
) -> None:
    """Ask what a forecast rests on. Nothing is fitted.

    priors: the TFR, life expectancy and migration that the priors alone imply.

    sensitivity: which priors move a quantity, and by how much.

    uncertainty: each source's share in a quantity's variance.

    range: the probability that an official low-high range holds.
    """
    given: dict[str, Any] = {"quantity": quantity, "sex": sex, "ages": ages, "year": year, "within": within}
    given |= {"official": official, "model": model, "variant": variant, "last_year": last_year}
    given |= {"horizon": horizon, "draws": draws, "seed": seed}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        if name not in (allowed := _OPTIONS[experiment].split()):
            flag, *flags = (f"--{option.replace('_', '-')}" for option in (name, *allowed))
            raise InputError(f"{flag} means nothing to the experiment '{experiment}'.\nIt takes {', '.join(flags)}.")
    if experiment is Experiment.RANGE and official is None:
        raise InputError("There is no range to test.\nGive a table of year, low and high with --official.")
    if out is not None:
        check_writable(out.parent)
    from bayespop.cli.terminal import show, warn
    from bayespop.inputs.export import write_table

    table, cautions = _priors(source, **given) if experiment is Experiment.PRIORS else _ask(experiment, source, given)
    if out is None:
        show(_for_terminal(table, experiment))
    else:
        write_table(table, out)
        print(f"Wrote {out}")
    for caution in cautions:
        warn(caution)


def _priors(
    source: Path | None, model: str | None = None, variant: str | None = None, last_year: int | None = None, **size: Any
) -> tuple[pd.DataFrame, list[str]]:
    from bayespop.evaluation.experiments.priors_alone import prior_predictive

    data, saved = open_source(source)
    return prior_predictive(choose_model(model, variant, saved), data.between(None, last_year), **size), []


def _ask(experiment: Experiment, source: Path | None, given: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    if source is None:
        raise InputError(f"The experiment '{experiment}' needs a saved forecast.\nName the forecast.nc or its folder.")
    from bayespop.evaluation.experiments.ranges import range_probability
    from bayespop.evaluation.experiments.sensitivity import prior_sensitivity
    from bayespop.evaluation.experiments.uncertainty import variance_shares
    from bayespop.saved import load

    forecast = load(source)
    cautions = forecast.fit.problems
    if experiment is not Experiment.SENSITIVITY:
        ask: Any = range_probability if experiment is Experiment.RANGE else variance_shares
        return _for_each(lambda **one: ask(forecast, **one).reset_index(), **given), cautions
    table = _for_each(lambda **one: prior_sensitivity(forecast, **one), **given)
    for reason, rows in table[~table.trusted].groupby("reason"):
        priors = ", ".join(dict.fromkeys(rows.component + "." + rows.prior))
        cautions.append(f"Some weights for {priors} cannot be trusted ({reason}). Refit to find out.")
    return table, cautions


def _for_each(ask: Callable[..., pd.DataFrame], **given: Any) -> pd.DataFrame:
    """The answers for every quantity, sex, range of ages and year. If there are several, columns tell them apart."""
    import pandas as pd

    from bayespop.results.choices import choices

    asked = choices(given.pop("quantity", None), sex=given.pop("sex", None), ages=given.pop("ages", None))
    years = [{"year": year} for year in dict.fromkeys(given.pop("year", ()))] or [{}]
    tables = []
    for choice, year in product(asked, years):
        table = ask(quantity=choice.quantity, **choice.options, **year, **given)
        labels = (choice.labels if len(asked) > 1 else {}) | (year if len(years) > 1 else {})
        tables.append(table.assign(**labels)[list(labels | dict.fromkeys(table))])
    return pd.concat(tables, ignore_index=True)


def _for_terminal(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Few enough rows and digits to read."""
    if experiment is Experiment.SENSITIVITY:
        return table.drop(columns=["sd_ratio", "sd_ratio_error", "reason"]).round(
            {"width_ratio_error": 3, "pareto_k": 2}
        )
    if table.year.nunique() > 12:
        table = table[(table.year % 10 == 0) | table.year.isin([table.year.min(), table.year.max()])]
    return table if experiment is Experiment.PRIORS else table.round(3)
