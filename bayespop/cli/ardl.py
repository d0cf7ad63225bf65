"""bayespop ardl"""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from bayespop.cli import options
from bayespop.cli.sources import check_writable
from bayespop.errors import InputError, did_you_mean

_TITLES = {
    "coefficients": "Coefficients",
    "error_correction": "Error-correction form: y = long-run terms - short-run terms",
    "multipliers": "Long-run multipliers: migrants a year for one lasting unit of a series",
    "series_checks": "Unit roots: p-values",
    "residual_checks": "Least-squares residuals: p-values, and the Durbin-Watson statistic",
    "lags": "Lag orders by out-of-sample log score, the best first",
}


def command(
    saved: options.Saved,
    table: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"Only this one of {', '.join(_TITLES)}; repeat for more.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the tables to this folder, as CSV.")] = None,
) -> None:
    """An ARDL migration model's coefficients, long-run effects, classical checks and lag orders."""
    for name in set(table or ()) - set(_TITLES):
        raise InputError(f"There is no table '{name}'. {did_you_mean(name, _TITLES)}")
    if out is not None:
        check_writable(out)
    from bayespop.cli.terminal import show, warn
    from bayespop.evaluation.ardl.tables import ardl_tables
    from bayespop.inputs.export import write_table
    from bayespop.saved import load_fit

    fit = load_fit(saved)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        tables = ardl_tables(fit)
    for name in table or _TITLES:
        if out is not None:
            write_table(tables[name], out / f"{name}.csv")
            print(f"Wrote {out / name}.csv")
        elif tables[name].empty:
            print(f"{_TITLES[name]}: none for this model and these data.\n")
        else:
            print(_TITLES[name])
            show(tables[name].drop(columns=["lower_80", "upper_80"], errors="ignore"))
    for message in (*(str(warning.message) for warning in caught), *fit.problems):
        warn(message)
