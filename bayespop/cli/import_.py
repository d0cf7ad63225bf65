"""`bayespop import`: files as people have them in, a data folder out."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from bayespop.errors import InputError


def _table(text: str) -> Any:
    return typer.Option(help=text, metavar="FILE", rich_help_panel="Tables (repeat one to join files)")


def _said(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="What a file does not say")


def _pairs(option: str, given: list[str] | None, example: str) -> list[tuple[str, str]]:
    pairs = [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in given or [])]
    for text, pair in zip(given or [], pairs, strict=True):
        if not all(pair):
            raise InputError(f"{option} does not take {text!r}.\nWrite it like {option} {example}.")
    return pairs


def _typed(argument: object) -> str:
    """An argument as it is typed. Double quotes serve in Windows' shells too, but not around $ or `."""
    text = str(argument)
    if re.search(r'["$`!]', text):
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.,:=/+-]+", text) else f'"{text}"'


def _next_command(context: typer.Context, added: Sequence[str]) -> str:
    """The command that was run, with the arguments that would settle its fault."""
    words = ["bayespop", "import"]
    for option in sorted(context.command.params, key=lambda option: option.name == "out"):
        value = context.params[str(option.name)]
        settling = [argument.partition("=")[2] for argument in added if argument.startswith(f"{option.opts[0]}=")]
        given = list(value or ()) if option.multiple else [] if settling or value == option.default else [value]
        words += [word for one in given + settling for word in (option.opts[0], _typed(one))]
    return " ".join(words)


def command(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="The data folder to make or add to.", metavar="DIR")],
    population: Annotated[list[Path] | None, _table("Population by year, sex and age.")] = None,
    deaths: Annotated[list[Path] | None, _table("Deaths by year, sex and age.")] = None,
    births: Annotated[list[Path] | None, _table("Births by year and mother's age.")] = None,
    migration: Annotated[list[Path] | None, _table("Immigration and emigration by year.")] = None,
    fertility_rates: Annotated[list[Path] | None, _table("Births per woman, in place of births.")] = None,
    death_rates: Annotated[list[Path] | None, _table("Death rates, in place of deaths.")] = None,
    exposures: Annotated[list[Path] | None, _table("Person-years or mean population, for rates.")] = None,
    births_by_sex: Annotated[list[Path] | None, _table("Births by year and the child's sex.")] = None,
    covariates: Annotated[list[Path] | None, _table("A year column, and one column a series.")] = None,
    by: Annotated[
        str | None,
        _said("--by", "region", "Keep the regions apart. Give their column's heading if it is not recognised."),
    ] = None,
    select: Annotated[
        list[str] | None,
        _said("--select", "COLUMN=LABEL", "Keep only these rows, as in geo=IS or year=1990-2020."),
    ] = None,
    sum_over: Annotated[list[str] | None, _said("--sum-over", "COLUMN", "Add up this column's categories.")] = None,
    labels: Annotated[
        list[str] | None,
        _said("--label", "OLD=NEW", "What a heading, word or code means, as in Kor=age, 1=male or age:99=total."),
    ] = None,
    counted_on: Annotated[
        str | None,
        _said("--counted-on", "DATE", "The population's date, such as 31-december, mid-year or 1-october."),
    ] = None,
    age_at_year_end: Annotated[
        list[str] | None,
        _said("--age-at-year-end", "TABLE", "This table's ages are those reached in the year."),
    ] = None,
    thousands: Annotated[list[str] | None, _said("--thousands", "TABLE", "This table counts thousands.")] = None,
    persons: Annotated[
        list[str] | None, _said("--persons", "TABLE", "This table counts persons, whatever it seems to say.")
    ] = None,
    rates_per: Annotated[float, _said("--rates-per", "N", "Rates are per this many people.")] = 1,
    decimal: Annotated[str | None, _said("--decimal", "MARK", "The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[
        str | None, _said("--encoding", "NAME", "The code page, such as cp850, if letters look wrong.")
    ] = None,
    breaks: Annotated[
        list[int] | None, _said("--break", "YEAR", "A year whose growth balance is not migration.")
    ] = None,
) -> None:
    """Turn statistical offices' files (CSV, Excel, PC-Axis, JSON-stat and more) into a data folder."""
    from bayespop.inputs.importing import account, import_tables
    from bayespop.inputs.options import Options, Unsettled
    from bayespop.inputs.regions.importing import import_regions, is_regional

    selected: dict[str, list[str]] = {}
    for column, label in _pairs("--select", select, "geo=IS"):
        selected.setdefault(column, []).append(label)
    options = Options(
        select=selected,
        sum_over=sum_over or [],
        labels=dict(_pairs("--label", labels, "1=male")),
        counted_on=counted_on,
        age_at_year_end=age_at_year_end or [],
        thousands=thousands or [],
        persons=persons or [],
        rates_per=rates_per,
        decimal=decimal,
        encoding=encoding,
    )
    given = {
        "population": population,
        "deaths": deaths,
        "births": births,
        "migration": migration,
        "fertility_rates": fertility_rates,
        "death_rates": death_rates,
        "exposures": exposures,
        "births_by_sex": births_by_sex,
        "covariates": covariates,
        "breaks": breaks,
    }
    try:
        if by is None and breaks and not population and is_regional(out):
            raise InputError(f"{out} holds regions, whose own breaks would be lost.\nAdd --by region.")
        print(account(import_regions(out, given, options, by) if by else import_tables(out, given, options)))
    except InputError as error:
        if not (rows := getattr(error, "__notes__", [])):
            raise
        added = error.arguments if isinstance(error, Unsettled) else ()
        lead = "Try next" if added else "Once the file is mended, run again"
        raise InputError("\n\n".join([str(error), *rows, f"{lead}:\n  {_next_command(context, added)}"])) from error
    print(f"Wrote {out}. Next: bayespop check {out}")
