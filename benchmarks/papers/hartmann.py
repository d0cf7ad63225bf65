"""Hartmann (2004), Tables 3.1 to 3.9: Sweden from 2000 to 2050."""

from pathlib import Path

import numpy as np

import bayespop as bp
from bayespop.components.migration.totals import net_totals
from bayespop.inputs.arrays import close_ages

DRAWS = 2000
# Variant: the table it is in, and the mean and standard deviation of the population in 2050.
PUBLISHED = {
    "I": ("Table 3.2, I", 9_006_916, 0),
    "II": ("Table 3.2, II", 7_932_444, 0),
    "A": ("Table 3.3, A", 10_234_730, 38_489),
    "B": ("Table 3.3, B", 9_080_508, 30_860),
    "C": ("Table 3.4, C", 11_218_607, 36_708),
    "D": ("Table 3.4, D", 9_999_928, 31_716),
    "table-3.5": ("Table 3.5", 8_738_815, 535_945),
    "table-3.6": ("Table 3.6", 8_544_889, 200_810),
    "table-3.7": ("Table 3.7", 9_976_492, 216_128),
    "table-3.8": ("Table 3.8", 10_703_681, 213_046),
    "E": ("Table 3.9, E", 10_245_020, 546_363),
    "F": ("Table 3.9, F", 10_325_785, 563_907),
}


def rows(data_root: Path) -> list[tuple[str, str, str]]:
    """Each figure, its published value and ours."""
    data, model = bp.read_data(data_root / "sweden"), bp.Model.load("hartmann-2004")
    table, fits = [], {}
    for variant, (place, mean, sd) in PUBLISHED.items():
        fits[variant] = model.variant(variant).fit(data, seed=1, last_year=2000, workers=1)
        people = _in_2050(fits[variant], DRAWS if sd else 1)
        table.append(_row(f"{place}: mean", mean, people.mean()))
        table += [_row(f"{place}: s.d.", sd, people.std())] if sd else []
    for variant in ("table-3.5", "table-3.6"):
        reflecting = model.variant(variant).replace(fertility={"rule": "reflect"})
        people = _in_2050(reflecting.fit(data, seed=1, last_year=2000, workers=1), DRAWS)
        table.append(_row(f"{PUBLISHED[variant][0]}: s.d. with true reflection", PUBLISHED[variant][2], people.std()))

    past, ar1 = fits["F"].window("migration"), fits["F"]["migration"]
    net, base = net_totals(past).values, past.population.sel(year=[2000, 2001]).sum() / 2
    scale = ar1["posterior"].rate_scale.mean() * ar1["constant_data"].thousands
    return [
        _row("Population in mid-2000", 8_872_294, base),
        _row("Table 3.1, net migration: mean", 16_707, net.mean()),
        _row(
            "The same over the paper's years, 1953-2002",
            16_707,
            net_totals(close_ages(data.between(1953, 2002))).mean(),
        ),
        _row("Table 3.1, net migration: s.d.", 13_611, net.std(ddof=1)),
        ("Equation 3: coefficient", "0.57", f"{float(ar1['posterior'].persistence.mean()):.2f}"),
        _row("Equation 3: s.d. of shocks", 11_000, scale),
        *table,
        ("Convergence of F's migration", "", str(fits["F"].convergence["migration"])),
    ]


def _in_2050(fit: bp.Fit, draws: int) -> np.ndarray:
    """The paper's populations are at mid-year."""
    people = fit.forecast(horizon=50, draws=draws, seed=1).quantity("population")
    return people.sel(year=[2050, 2051]).mean("year").values


def _row(figure: str, published: float, ours: float) -> tuple[str, str, str]:
    return figure, f"{published:,}", f"{float(ours):,.0f} ({float(ours) / published - 1:+.1%})"
