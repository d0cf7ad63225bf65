"""Plots of a fitted component: its basis functions, their coefficients, and its residuals."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayespop.errors import InputError, check_choice, did_you_mean
from bayespop.report import style
from bayespop.results.quantities import quantiles

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

_LARGEST_RESIDUAL = 3  # where the colours end, in standard deviations


def basis(
    fit: FittedModel,
    kind: str,
    name: str | None = None,
    *,
    sex: str | None = None,
    curves: int = 3,
    ax: Axes | None = None,
) -> Axes:
    """The first `curves` basis functions by age. `name` picks one set of several; `sex` is female unless given."""
    variables, name = _factors(fit, kind, name)
    functions, sex = _one_sex(variables[f"{name}_curves"], sex)
    functions = functions.mean([dim for dim in ("chain", "draw") if dim in functions.dims])
    ax = style.styled(ax, style.titled(f"{kind.capitalize()}: basis functions", sex), "Age", f"weight in {name}")
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    entries = {}
    for index, label in enumerate(_labels(variables, name, sex, curves)):
        entries[label] = ax.plot(functions.age, functions.isel({f"{name}_curve": index}), **style.line_look(index))[0]
    style.legend(ax, entries)
    return ax


def coefficients(
    fit: FittedModel,
    kind: str,
    name: str | None = None,
    *,
    sex: str | None = None,
    curves: int = 3,
    ax: Axes | None = None,
) -> Axes:
    """The time series that multiply those basis functions, with 80% intervals where they were sampled."""
    variables, name = _factors(fit, kind, name)
    series = variables[name]
    series, sex = _one_sex(series, sex if "sex" in series.dims else None)
    values = series.transpose(..., "year", f"{name}_curve").values
    bounds, years = quantiles(values.reshape(-1, *values.shape[-2:]), [0.8]), series.year.values
    ax = style.styled(ax, style.titled(f"{kind.capitalize()}: coefficients", sex), "", name)
    entries = {}
    for index, label in enumerate(_labels(variables, name, sex, curves)):
        look, (median, lower, upper) = style.line_look(index), (bound[:, index] for bound in bounds.values())
        ax.fill_between(years, lower, upper, color=look["color"], alpha=0.18, linewidth=0)
        entries[label] = ax.plot(years, median, **look)[0]
    style.legend(ax, entries)
    return ax


def residuals(fit: FittedModel, kind: str, *, sex: str | None = None, ax: Axes | None = None) -> Axes:
    """Standardised residuals on the age-year plane, for females unless `sex` is given.

    Red marks more observed than expected, and blue fewer. A good fit leaves only speckle.
    """
    from bayespop.evaluation.diagnostics.residuals import residuals as standardised

    cells = standardised(fit, kind)
    if cells is None:
        raise InputError(f"The {kind} model predicts no observations, so it has no residuals.\nPlot another component.")
    cells, sex = _one_sex(cells, sex)
    others, years = [dim for dim in cells.dims if dim != "year"], cells.year.values
    by_age = others == ["age"] and cells.sizes["age"] > 1
    ax = style.styled(ax, style.titled(f"{kind.capitalize()}: residuals", sex), "", "Age" if by_age else "")
    ax.grid(False)
    if by_age:
        edges = np.append(cells.age, 2 * cells.age[-1] - cells.age[-2])
    else:  # a model of totals gets a row for each of its series
        names = [", ".join(map(str, labels)) or "total" for labels in product(*(cells[dim].values for dim in others))]
        edges = np.arange(len(names) + 1)
        ax.set_yticks(edges[:-1] + 0.5, [style.literal(name.replace("_", " ")) for name in names])
    mesh = ax.pcolormesh(
        np.append(years, years[-1] + 1),
        edges,
        cells.transpose(*others, "year").values.reshape(-1, len(years)),
        cmap="RdBu_r",
        vmin=-_LARGEST_RESIDUAL,
        vmax=_LARGEST_RESIDUAL,
        rasterized=True,
    )
    scale = ax.figure.colorbar(mesh, ax=ax, extend="both", aspect=30, pad=0.02)
    scale.set_label("observed less expected, standard deviations", fontsize=style.TEXT_SIZE, color=style.GREY)
    scale.ax.tick_params(labelsize=style.TEXT_SIZE, colors=style.GREY)
    scale.ax.spines["outline"].set_visible(False)
    return ax


def _factors(fit: FittedModel, kind: str, name: str | None) -> tuple[dict[str, xr.DataArray], str]:
    """A component's stored variables, and the name of a series among them that has curves."""
    check_choice("component", kind, fit.posteriors)
    groups = [fit[kind][group] for group in ("constant_data", "posterior") if group in fit[kind].children]
    variables = {str(key): values for group in groups for key, values in group.data_vars.items()}
    names = [key.removesuffix("_curves") for key in variables if key.endswith("_curves")]
    names = [key for key in names if key in variables]
    if not names:
        model = fit.model.components[kind].model
        raise InputError(f"The {kind} model '{model}' has no basis functions.\nPlot its age schedule instead.")
    if name is not None and name not in names:
        raise InputError(f"The {kind} model has no basis functions named '{name}'. {did_you_mean(name, names)}")
    return variables, name or names[0]


def _one_sex(values: xr.DataArray, sex: str | None) -> tuple[xr.DataArray, str | None]:
    sex = sex or ("female" if "sex" in values.dims else None)
    return style.of_sex(values, sex), sex


def _labels(variables: dict[str, xr.DataArray], name: str, sex: str | None, curves: int) -> list[str]:
    """One for each curve shown, with the share of variation it explains where that is stored."""
    if curves < 1:
        raise InputError(f"{curves} curves were asked for.\nAsk for one or more.")
    labels = [f"Curve {index + 1}" for index in range(min(curves, variables[name].sizes[f"{name}_curve"]))]
    if (explained := variables.get(f"{name}_explained")) is None:
        return labels
    shares = explained.sel(sex=sex or "female") if "sex" in explained.dims else explained
    return [f"{label} ({share:.1%})" for label, share in zip(labels, shares.values, strict=False)]
