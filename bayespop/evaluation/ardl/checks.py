"""The classical tests of Calian and Harðarson (2015, section 3.3), through statsmodels."""

import warnings

import numpy as np
import pandas as pd
from scipy.linalg import orth
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox, linear_rainbow
from statsmodels.stats.stattools import durbin_watson, jarque_bera
from statsmodels.tsa.stattools import adfuller, kpss

from bayespop.components.migration.ardl.regression import Regression
from bayespop.components.migration.ardl.system import System

LEVEL = 0.05
LEAST_YEARS = 8


def series_checks(system: System) -> pd.DataFrame:
    """ADF and KPSS p-values for each response and covariate and for its changes, and the order of integration."""
    used = {term.series for term in system.terms}
    covariates = system.covariates.past().loc[system.counts.index[0] :]
    rows = []
    for name, values in [*system.responses.items(), *(item for item in covariates.items() if item[0] in used)]:
        rows.append({"series": name} | integration(values.interpolate(limit_area="inside").dropna().to_numpy()))
        if rows[-1]["order"] == "I(2)":
            warnings.warn(
                f"{name} may be integrated of order two: the ADF test finds no sign that its yearly changes are "
                f"stationary (p = {rows[-1]['adf_of_changes']:.2f}). Its long-run coefficients may then be spurious. "
                'Use its growth in place of its level, or for a flow `scale = "log"`.',
                stacklevel=3,
            )
    return pd.DataFrame(rows)


def integration(values: np.ndarray) -> dict[str, float | str]:
    """I(0) if both tests find the series stationary, I(2) if ADF does not find its changes so at 10%, else I(1)."""
    (adf, level), (adf_of_changes, changes) = _unit_root(values), _unit_root(np.diff(values))
    order = "I(0)" if adf < LEVEL <= level else "I(2)" if adf_of_changes > 2 * LEVEL else "I(1)"
    found = {"adf": adf, "kpss": level, "adf_of_changes": adf_of_changes, "kpss_of_changes": changes}
    return {**found, "order": "" if np.isnan(adf) else order}


def _unit_root(values: np.ndarray) -> tuple[float, float]:
    """The p-values of ADF, whose null is a unit root, and of KPSS, whose null is stationarity."""
    if len(values) < LEAST_YEARS or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # KPSS's table ends at 0.01 and 0.1, and it says so each time
        adf = adfuller(values, maxlag=min(int(len(values) ** (1 / 3)), len(values) // 2 - 3), autolag="BIC")
        return adf[1], kpss(values, nlags=int(4 * (len(values) / 100) ** 0.25))[1]


def residual_checks(regression: Regression) -> pd.DataFrame:
    """Each equation's tests on its least-squares residuals, for which they are made. All but one are p-values."""
    regressors, rows = regression.standardised().regressors, []
    for name, response, its in zip(regression.equations, regression.responses.T, regression.membership.T, strict=True):
        slopes = orth(regressors[:, its == 1][:, 1:])  # of full rank, though a dummy be idle
        fit = OLS(response, np.column_stack([np.ones(len(response)), slopes])).fit()
        adf, level = _unit_root(fit.resid)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a dummy can be constant in the rainbow test's middle years
            found = {
                "adf": adf,
                "kpss": level,
                "durbin_watson": durbin_watson(fit.resid),
                "breusch_godfrey": acorr_breusch_godfrey(fit, nlags=2)[3],
                "ljung_box": acorr_ljungbox(fit.resid, [min(10, len(response) // 5)]).lb_pvalue.iloc[0],
                "jarque_bera": jarque_bera(fit.resid)[1],
                "rainbow": linear_rainbow(fit)[1] if len(response) // 2 > slopes.shape[1] + 2 else np.nan,
            }
        failed = [test for test, p in found.items() if test not in ("adf", "durbin_watson") and p < LEVEL]
        rows.append({"equation": name, **found, "failed": ", ".join(["adf"] * int(adf >= LEVEL) + failed)})
    return pd.DataFrame(rows)
