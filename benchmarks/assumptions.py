"""How closely `replace` hits its quantiles, and how closely power-scaling predicts a refit.

python benchmarks/assumptions.py FORECAST.nc [COMPONENT.PRIOR ...]
"""

import sys
import time

import numpy as np

import bayespop as bp

YEAR, POWER, SEED = 2050, 2, 1
VIEWS = [
    ({"quantity": "tfr"}, [1.35, 1.5, 1.9]),
    ({"quantity": "mean_age_at_childbearing"}, [32, 33, 34.5]),
    ({"quantity": "life_expectancy", "sex": "female"}, [87, 90, 91.5]),
    ({"quantity": "life_expectancy", "sex": "male"}, [81, 83, 86]),
    ({"quantity": "net_migration"}, [5000, 15000, 40000]),
]


def misses(fit: bp.Fit) -> None:
    """All five views at once, against the measured quantities, which include chance."""
    views = [about | {"year": YEAR, "median": stated[1], "interval": stated[::2]} for about, stated in VIEWS]
    for label, assumptions in (("without", []), ("with", views)):
        started = time.process_time()
        forecast = fit.forecast(50, 2000, SEED, assumptions=assumptions)
        print(f"CPU time {label} the views: {time.process_time() - started:.1f} s")
    for about, stated in VIEWS:
        values = forecast.quantity(about["quantity"], sex=about.get("sex")).sel(year=YEAR)
        print(*about.values(), f"largest miss {np.abs(np.quantile(values, [0.1, 0.5, 0.9]) - stated).max():.3g}")


def against_refit(data: bp.Data, kind: str, name: str) -> None:
    """A normal or log-normal prior to a power is another of its family, so that model can be fitted.

    The other components are held constant, or switched off, which keeps the Monte Carlo error small.
    """
    others = {other: {"model": "constant"} for other in ("fertility", "mortality") if other != kind}
    model = bp.Model(**others, projection={"migration": kind == "migration"})
    prior = model.components[kind].named_priors()[name]
    mu, sigma = (float(prior.parameters[key]) for key in ("mu", "sigma"))
    scaled = {"distribution": prior.distribution, "mu": mu, "sigma": sigma / POWER**0.5}
    fits = [its.fit(data, SEED, workers=1) for its in (model, model.replace(**{kind: {"priors": {name: scaled}}}))]
    print(*(fit.convergence[kind] for fit in fits), sep="\n")
    before, after = (fit.forecast(YEAR - fit.base_year, 4000, SEED) for fit in fits)
    row = bp.prior_sensitivity(before, powers=[POWER]).set_index(["component", "prior"]).loc[kind, name]
    old, new = (forecast.quantity("population").values[:, -1] for forecast in (before, after))
    widths = [np.ptp(np.quantile(values, [0.1, 0.9])) for values in (old, new)]
    print(
        f"{kind}.{name}: shift {row['shift']:,.0f} ± {row.shift_error:,.0f} by power-scaling and "
        f"{np.mean(new - old):,.0f} ± {np.std(new - old) / len(old) ** 0.5:,.0f} by refit; width ratio "
        f"{row.width_ratio:.3f} ± {row.width_ratio_error:.3f} and {widths[1] / widths[0]:.3f}"
    )


if __name__ == "__main__":
    saved = bp.load(sys.argv[1]).fit
    misses(saved)
    for argument in sys.argv[2:]:
        against_refit(saved.data, *argument.split("."))
