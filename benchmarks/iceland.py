"""The figures in docs/papers/iceland.md: python benchmarks/iceland.py DATA [--saved forecast.nc]

DATA is a data folder for Iceland with flows and covariates. The three components are fitted once,
on the years up to 2014, and serve every variant.
"""

import argparse

import numpy as np
import pandas as pd

import bayespop as bp
from bayespop.cli.terminal import show
from bayespop.inputs import arrays
from bayespop.results.quantities import quantiles

LAST_YEAR, SEED, DRAWS = 2014, 1, 2000
# Statistics Iceland's projection of 2015: its three variants for 2065, and the medium one up to 2025.
OFFICIAL_2065 = {"low": 372_000, "medium": 437_000, "high": 513_000}
OFFICIAL_MEDIUM = {2015: 329_100, 2016: 332_491, 2017: 335_807, 2018: 339_086, 2019: 342_590, 2020: 346_213}
OFFICIAL_MEDIUM |= {2021: 349_786, 2022: 353_287, 2023: 356_700, 2024: 360_033, 2025: 363_270}
OFFICIAL_LIFE_EXPECTANCY = {"female": 88.6, "male": 84.3}  # for 2065, in its releases of both 2014 and 2016


def against_the_office(name: str, forecast: bp.Forecast) -> dict:
    """One variant's population in 2065, and what made it."""
    people = quantiles(forecast.quantity("population").sel(year=2065).values, [0.8])
    net, official = forecast.quantity("net_migration"), OFFICIAL_2065.get(name, np.nan)
    return {
        "variant": name,
        **people,
        "official": float(official),
        "gap, %": 100 * (people["median"] / official - 1),
        "net 2015-19": float(net.sel(year=slice(2015, 2019)).mean()),
        "net 2025-64": float(net.sel(year=slice(2025, 2064)).mean()),
        "e0 female": float(forecast.quantity("life_expectancy", sex="female").sel(year=2064).median()),
        "e0 male": float(forecast.quantity("life_expectancy", sex="male").sel(year=2064).median()),
    }


def sources_of_the_gap(medium: bp.Forecast) -> pd.DataFrame:
    """The medium variant with the office's own mortality, and then its first ten years' migration too."""
    mortality = [
        {"quantity": "life_expectancy", "sex": sex, "mode": "centre", "year": 2064, "median": years}
        for sex, years in OFFICIAL_LIFE_EXPECTANCY.items()
    ]
    natural = medium.quantity("natural_increase").median("draw").values[: len(OFFICIAL_MEDIUM) - 1]
    implied = np.diff(list(OFFICIAL_MEDIUM.values())) - natural
    migration = [{"quantity": "net_migration", "values": [*implied, 800]}]
    cases = {"its life expectancy": mortality, "and its migration to 2024": mortality + migration}
    return pd.DataFrame(
        against_the_office("medium", medium.fit.forecast(50, DRAWS, SEED, assumptions=views)) | {"variant": name}
        for name, views in cases.items()
    )


def against_what_happened(forecast: bp.Forecast, data: bp.Data) -> pd.DataFrame:
    """The forecast beside the years that the data have after 2014, with the share of draws below each outcome."""
    events = arrays.flows(arrays.close_ages(data.between())).sum(["sex", "age"])
    outcomes = {"population": data.population.sum(["sex", "age"]), **events.data_vars}
    rows = []
    for name, observed in outcomes.items():
        paths = forecast.quantity(name)
        for year in np.intersect1d(paths.year[name == "population" :], observed.year):
            draws, outcome = paths.sel(year=year).values, float(observed.sel(year=year))
            official = float(OFFICIAL_MEDIUM.get(year, np.nan)) if name == "population" else np.nan
            figures = {"observed": outcome, "share below": (draws < outcome).mean(), "official": official}
            rows.append({"quantity": name, "year": year, **quantiles(draws), **figures})
    return pd.DataFrame(rows)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--saved", help="a forecast.nc of this model, whose fit is reused")
    arguments = parser.parse_args()
    data, fit = bp.read_data(arguments.data), bp.load(arguments.saved).fit if arguments.saved else None

    rows = []
    for name in (*OFFICIAL_2065, "probabilistic"):
        fit = bp.Model.load("iceland-2015", name).fit(data, SEED, last_year=LAST_YEAR, reuse=fit)
        forecast = fit.forecast(50, DRAWS, SEED)
        rows.append(against_the_office(name, forecast))
        if name == "medium":
            gap = sources_of_the_gap(forecast)
    print(fit, "\nPopulation on 1 January 2065, with mean net migration a year and life expectancy in 2064", sep="\n")
    show(pd.DataFrame(rows))
    print("The medium variant, given what the office had")
    show(gap)
    print("The probabilistic variant against what happened")
    show(against_what_happened(forecast, data))

    happened = data.covariates.sel(year=slice(LAST_YEAR + 1, LAST_YEAR + 5))
    economy = [
        {"quantity": name, "values": happened[name].values, "hold": False}
        for name in fit.model.migration.covariate_names()
    ]
    print("The same, had the economy of 2015-2019 been known")
    show(
        against_what_happened(fit.forecast(50, DRAWS, SEED, assumptions=economy), data).query(
            "quantity == 'population'"
        )
    )

    tables = bp.ardl_tables(fit)
    print("Long-run multipliers for net migration, and the classical checks")
    show(tables["multipliers"].query("flow == 'net_migration'"))
    show(tables["series_checks"])
    show(tables["residual_checks"])


if __name__ == "__main__":
    main()
