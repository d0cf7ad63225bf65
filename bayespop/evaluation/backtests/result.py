"""What a backtest found, and how it is printed."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bayespop.errors import InputError, did_you_mean
from bayespop.evaluation.backtests.scores import UNITS, summarise

_GROUPS = ("origin", "horizon", "quantity", "sex", "ages", "region", "size_quartile")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The scores of forecasts from past years: one row for each forecast, origin, horizon and figure."""

    title: str
    scores: pd.DataFrame
    failures: dict[int, Exception]  # the origins that could not be run
    notes: tuple[str, ...]

    def summary(self, by: str | Sequence[str] = ("quantity", "horizon")) -> pd.DataFrame:
        """Mean scores of the model, the baseline and any official projections. Quantities are never pooled."""
        groups = list(dict.fromkeys(["quantity", *([by] if isinstance(by, str) else by)]))
        known = [name for name in _GROUPS if name in self.scores]
        for name in set(groups) - set(known):
            raise InputError(f"Scores cannot be grouped by '{name}'. {did_you_mean(name, known)}")
        table = summarise(self.scores, groups)
        order = {name: rank for rank, name in enumerate(UNITS)}
        return table.sort_values("quantity", key=lambda names: names.map(order), kind="stable", ignore_index=True)

    def __repr__(self) -> str:
        table = self.summary()
        longest = table.horizon.max()
        table = table[table.horizon.isin([1, 5, *range(10, longest, 10), longest])]
        table = table.assign(quantity=[f"{name} ({UNITS[name]})" for name in table.quantity])
        model, baseline, official = (table[table.forecast == name] for name in ("model", "baseline", "official"))
        model = model.merge(baseline, on=["quantity", "horizon"], suffixes=("", "_baseline"))
        lead = ["quantity", "horizon", "origins"]
        parts = [
            self.title,
            _text(model[[*lead, "bias", "mae", "mae_baseline", "crps", "interval_score", "in80", "in95"]]),
        ]
        if "region" in self.scores:
            by_size = self.summary("size_quartile").query("forecast == 'model'").astype({"size_quartile": int})
            parts += [
                "Regions by size, from the smallest quarter to the largest, over all horizons",
                _text(
                    by_size.sort_values(["quantity", "size_quartile"])[
                        ["quantity", "size_quartile", "bias", "mae", "in80", "in95"]
                    ]
                ),
            ]
        if len(official):
            parts += [
                "Official projections, beside the model from the same origins",
                _text(official[[*lead, "bias", "mae", "model_mae"]]),
            ]
        remarks = [
            "Bias is the median less the outcome, mae the mean absolute error; in80 and in95 are how often the "
            "intervals held.\nCases overlap, so with few origins these shares can be far from 80% and 95% by chance.",
            *self.notes,
            *(f"Origin {origin} FAILED: {error}" for origin, error in self.failures.items()),
        ]
        return "\n\n".join([*parts, "\n".join(remarks)])


def _text(table: pd.DataFrame) -> str:
    shares = dict.fromkeys(["in80", "in95"], "{:.0%}".format)
    return table.to_string(index=False, float_format="{:.2f}".format, formatters=shares)
