"""One restrained look for every plot. It is set on the axes, so Matplotlib's own settings stay the user's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator

from bayespop.errors import InputError, did_you_mean

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
DASHES = ("-", "--", "-.", ":")  # a second cue, for grey print
INK, GREY, RULE = "#1d2730", "#5c6770", "#e3e7ea"
BY_SEX = {"female": VERMILION, "male": BLUE, None: BLUE}
BAND_ALPHAS = {95: 0.13, 80: 0.22}  # the narrow band is laid over the wide one
TEXT_SIZE = 9


class Readable(Formatter):
    """Ticks such as 6.5M, 60,000 and 1.75, with no offset and no exponent."""

    def __init__(self, signed: bool = True) -> None:
        self.signed = signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.10g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """All ticks in one unit, with the fewest decimals that write each exactly."""
        ticks = np.asarray(values, float) if self.signed else np.abs(values)
        largest = np.abs(ticks).max(initial=0)
        unit, suffix = (1e9, "B") if largest >= 1e10 else (1e6, "M") if largest >= 1e6 else (1, "")
        ticks = ticks / unit
        decimals = next((n for n in range(8) if np.allclose(ticks.round(n), ticks, rtol=0, atol=1e-9)), 3)
        return [self.fix_minus(f"{tick:,.{decimals}f}{suffix}") if abs(tick) > 1e-12 else "0" for tick in ticks]


def styled(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    """These axes, or new ones, titled and in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.8, 3.9), layout="constrained")[1]
    # A fixed height spares Matplotlib from measuring every tick to place the title.
    ax.set_title(literal(title), loc="left", y=1, pad=9, fontsize=TEXT_SIZE + 1.5, fontweight="bold", color=INK)
    ax.set_xlabel(literal(xlabel), fontsize=TEXT_SIZE, color=GREY)
    ax.set_ylabel(literal(ylabel), fontsize=TEXT_SIZE, color=GREY)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(which="both", labelsize=TEXT_SIZE, colors=GREY, left=False)
    ax.tick_params("y", pad=1)
    ax.grid(axis="y", color=RULE, linewidth=0.8)
    ax.set_axisbelow(True)
    ax.margins(x=0)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(Readable())
    return ax


def in_percent(ax: Axes) -> None:
    """Write shares on the vertical axis as percentages."""
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")


def literal(text: object) -> str:
    """A user's text, safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def legend(ax: Axes, entries: Mapping[Any, Any], **options: Any) -> None:
    """A quiet legend of labels and their artists."""
    # Matplotlib drops a label that starts with an underscore.
    labels = [f" {text}" if text.startswith("_") else text for text in map(literal, entries)]
    look: dict[str, Any] = {"fontsize": TEXT_SIZE, "labelcolor": INK, "handlelength": 1.8, "labelspacing": 0.3}
    look |= {"frameon": True, "framealpha": 0.85, "facecolor": "white", "edgecolor": "none"}
    ax.legend(list(entries.values()), labels, **look | options)


def titled(*parts: object) -> str:
    """A title of the parts that are given."""
    return ", ".join(str(part) for part in parts if part is not None)


def of_sex(values: xr.DataArray, sex: str | None) -> xr.DataArray:
    """One sex's values, or the sum of both."""
    known = [str(name) for name in values.sex.values] if "sex" in values.dims else []
    if sex in (None, "both"):
        return values.sum("sex", skipna=False) if known else values
    if sex not in known:
        raise InputError(f"There is no sex '{sex}' to plot. {did_you_mean(str(sex), known)}")
    return values.sel(sex=sex)


def line_look(index: int, **changes: Any) -> dict[str, Any]:
    """The colour and dashes of one line among several."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.6,
    } | changes


def bands(ax: Axes, x: np.ndarray, bounds: Mapping[str, np.ndarray], colour: str = BLUE) -> dict[str, Any]:
    """Draw a median inside its 80% and 95% intervals, and give their legend entries."""
    if len(x) == 1:  # a lone point would have no width
        x, bounds = x + np.array([-0.3, 0.3]), {name: values.repeat(2) for name, values in bounds.items()}
    wide, narrow = (
        ax.fill_between(x, bounds[f"lower_{n}"], bounds[f"upper_{n}"], color=colour, alpha=alpha, linewidth=0)
        for n, alpha in BAND_ALPHAS.items()
    )
    (median,) = ax.plot(x, bounds["median"], color=colour, linewidth=1.8)
    return {"Median": median, "80% interval": (wide, narrow), "95% interval": wide}
