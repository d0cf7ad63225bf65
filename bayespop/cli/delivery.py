"""What `bayespop forecast` writes and prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from bayespop.files import updating

if TYPE_CHECKING:
    from bayespop.forecast import Forecast

_SHOWN: list[tuple[str, str | None]] = [("population", None), ("old_age_ratio", None), ("tfr", None)]
_SHOWN += [("life_expectancy", "female"), ("life_expectancy", "male"), ("net_migration", None)]


def deliver(
    forecast: Forecast,
    out: Path,
    command: str | None = None,
    outlines: Path | None = None,
    keep: str = "all",
    workers: int | None = None,
) -> None:
    """Write the three files to `out`, and print the main figures. `command` is shown in the report."""
    import pandas as pd

    from bayespop.cli.terminal import readable, show, warn
    from bayespop.inputs.export import write_table
    from bayespop.results.quantities import QUANTITIES
    from bayespop.running.beside import beside
    from bayespop.running.jobs import cores
    from bayespop.running.progress import status_board

    # All three are moved into place together, so the folder never mixes two runs.
    with updating(out, rescue=True) as draft:

        def write_figures() -> pd.DataFrame:
            forecast.save(draft / "forecast.nc", keep=keep)
            write_table((table := forecast.summary()).round(4), draft / "summary.csv")
            return table

        with beside(write_figures, cores(workers) > 1) as written, status_board(["writing"], True) as tell:
            tell["writing"]("summary.csv, report.html and forecast.nc")
            forecast.report(draft / "report.html", command, map=outlines)
            summary = written()

    rows = []
    for name, sex in _SHOWN:
        chosen = summary[(summary.quantity == name) & (summary.sex == (sex or "both")) & (summary.ages == "all")]
        label = QUANTITIES[name].label + (f", {sex}" if sex else "")
        for row in chosen.iloc[sorted({len(chosen) // 2, len(chosen) - 1})].itertuples():
            rows.append((label, row.year, row.median, f"{readable(row.lower_80)} to {readable(row.upper_80)}"))
    fit = forecast.fit
    print(f"{fit.data.name} from 1 January {fit.base_year}: model '{fit.model.name}', seed {forecast.seed}")
    show(pd.DataFrame(rows, columns=["quantity", "year", "median", "80% interval"]))
    if fit.data.regions:
        print(f"These figures are the whole's. For its {fit.data.regions}, run `bayespop summary` with --by region.")
    for kind, figures in fit.convergence.items():
        print(f"{kind:<10} {'converged' if figures.converged else 'NOT CONVERGED'}: {figures}")
    print(
        *(note for note in forecast.notes if note not in fit.warnings),
        f"Wrote forecast.nc, summary.csv and report.html to {out}",
        sep="\n",
    )
    for problem in fit.warnings + fit.problems:
        warn(problem)
