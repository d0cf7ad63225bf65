"""Hyndman and Booth's (2008) figures for Australia, beside ours. docs/papers/hyndman-booth.md explains the gaps.

    python benchmarks/papers/hyndman_booth.py DATA_ROOT

Run alone, it also prints the variance that Calian and Hardarson's (2015) basis functions explain in Iceland.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import bayespop as bp
from bayespop.components.fertility.functional import FunctionalFertility
from bayespop.components.functional.decomposition import Decomposition
from bayespop.components.mortality.functional import FunctionalMortality
from bayespop.inputs import arrays

Row = tuple[str, str, str]
LIFE_EXPECTANCY = {"female": "86.2 (83.8-88.4)", "male": "82.7 (80.3-85.2)"}


def rows(data_root: Path) -> list[Row]:
    """Figure, published, ours. Intervals hold 80%."""
    data, model = bp.read_data(data_root / "australia"), bp.Model.load("hyndman-booth-2008")
    fit = model.fit(data, seed=1, last_year=2003)
    refit = model.variant("undamped").fit(data, last_year=2003, reuse=fit)
    result, undamped = (each.forecast(horizon=20, draws=4000, seed=1).tree for each in (fit, refit))

    def life_expectancy(tree: xr.DataTree, note: str = "") -> list[Row]:
        paths = tree["indicators"]["life_expectancy"].sel(year=2023)
        return [
            (f"Life expectancy 2023, {sex}{note}", published, _interval(paths.sel(sex=sex), 1))
            for sex, published in LIFE_EXPECTANCY.items()
        ]

    def first_factor(kind: str) -> str:
        return _listed(fit[kind]["constant_data"]["factors_explained"][0], ".1%")

    migrants = result["flows"]["net_migration"].sum("age").mean(["draw", "year"])
    past_migrants = arrays.net_migration(fit.window("migration")).sum("age").mean("year")
    return [
        *life_expectancy(result),
        *life_expectancy(undamped, ", variant undamped"),
        ("TFR 2023", "1.79 (1.18-2.55)", _interval(result["indicators"]["tfr"].sel(year=2023), 2)),
        ("TFR 2003", "1.75", f"{arrays.births(fit.window('fertility')).rates[-1].sum():.2f}"),
        ("Net migrants a year, forecast, female / male", "42,700 / 44,200", _listed(migrants.round(-2), ",.0f")),
        ("Net migrants a year, 1972-2003, female / male", "not printed", _listed(past_migrants.round(-1), ",.0f")),
        ("First factor, fertility", "69% (66% elsewhere)", first_factor("fertility")),
        ("First factor, mortality, female / male", "at least 94%", first_factor("mortality")),
        ("First factor, migration, female / male", "51-60%", first_factor("migration")),
    ]


def iceland_rows(data_root: Path) -> list[Row]:
    """The per cent of variance that each of six basis functions explains, up to 2014."""
    data = arrays.close_ages(bp.read_data(data_root / "iceland").between(None, 2014))

    def explained(component: FunctionalFertility | FunctionalMortality, sex: int = 0) -> str:
        curves = component.curves(component.window(data)).values
        parts = Decomposition.of(curves.reshape(len(curves), -1, curves.shape[-1]), 6)
        return ", ".join(f"{100 * share:.1f}" for share in parts.factors_explained[:, sex])

    found = [("Fertility", "76.4, 15.3, 3.7, 1.4, 0.8, 0.7", explained(FunctionalFertility(box_cox=0, concave=True)))]
    published = {"Female": "79.1, 9.4, 3.9, 2.7, 1.9, 1.0", "Male": "89.0, 3.3, 2.6, 1.5, 1.2, 0.9"}
    return found + [
        (f"{sex} mortality{note}", shares, explained(FunctionalMortality(smooth=not note), index))
        for note in ("", ", smooth = false")
        for index, (sex, shares) in enumerate(published.items())
    ]


def _interval(draws: xr.DataArray, digits: int) -> str:
    return "{} ({}-{})".format(*(f"{value:.{digits}f}" for value in np.quantile(draws, [0.5, 0.1, 0.9])))


def _listed(values: xr.DataArray, style: str) -> str:
    return " / ".join(format(value, style) for value in np.atleast_1d(values))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for row in rows(Path(sys.argv[1])) + iceland_rows(Path(sys.argv[1])):
        print("|", " | ".join(row), "|")
