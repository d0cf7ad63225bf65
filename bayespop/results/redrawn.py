"""The draws of a result that was saved without them. They are projected again from its seed when first needed."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.projection.regions.stored import stored_regions
from bayespop.projection.run import run_forecast
from bayespop.sampling.fitted_model import FittedModel


@dataclass(frozen=True, eq=False)
class Redrawn:
    """What stands in for a result's draws. `summaries` is the result file's group of that name."""

    fit: FittedModel
    seed: int
    summaries: xr.DataTree

    @property
    def sizes(self) -> dict[str, int]:
        """The numbers of draws and of years."""
        return sizes_of(self.summaries)

    @cached_property
    def whole(self) -> xr.DataTree:
        """The groups of the whole, which are much quicker to project than the regions."""
        tree, _ = run_forecast(self.fit, self.sizes["year"], self.sizes["draw"], self.seed, None, regions=False)
        self._check(tree, "final_population")
        return tree

    @cached_property
    def tree(self) -> xr.DataTree:
        """All groups."""
        if self.fit.data.regions is None:
            return self.whole
        tree = self.whole.copy()
        tree["regions"] = stored_regions(self.fit, tree, self.seed, None, None, False)
        self._check(tree, "final_regions")
        return tree

    def summary(self, name: str) -> pd.DataFrame | None:
        """A saved table, or None if there is no such table or the draws are at hand."""
        if "whole" in vars(self) or name not in self.summaries.children:
            return None
        table = self.summaries.children[name].to_dataset(inherit=False)
        return pd.DataFrame({column: values.values.tolist() for column, values in table.items()})

    def _check(self, tree: xr.DataTree, name: str) -> None:
        if not np.allclose(_final_totals(tree)[name], self.summaries[name], rtol=1e-9, atol=0):
            warnings.warn(
                "The draws were projected again from the saved fit and seed, and are not exactly those that were first "
                "made. That happens with other versions, on another kind of processor, or if the code of your own "
                "component has changed. Use the versions named in the file to repeat the saved summaries exactly.",
                stacklevel=2,
            )


def summaries(tree: xr.DataTree, tables: dict[str, pd.DataFrame]) -> xr.DataTree:
    """What is saved in place of the draws: these tables, and totals by which the same draws are known again."""
    groups = {
        name: xr.Dataset({column: ("row", table[column].to_numpy()) for column in table})
        for name, table in tables.items()
    }
    totals = xr.Dataset(_final_totals(tree), attrs={"horizon": tree["flows"].sizes["year"]})
    return xr.DataTree.from_dict({"/": totals} | groups)


def sizes_of(summaries: xr.DataTree) -> dict[str, int]:
    """The numbers of draws and of years that these are the summaries of."""
    return {"draw": summaries.sizes["draw"], "year": int(summaries.attrs["horizon"])}


def _final_totals(tree: xr.DataTree) -> dict[str, xr.Variable]:
    """Each draw's last population, and each region's mean of it."""
    totals = {"final_population": tree["stocks"].population[:, -1].variable.sum(["sex", "age"], dtype=float)}
    if "regions" in tree.children:
        totals["final_regions"] = tree["regions/stocks"].population[:, -1].variable.sum("age", dtype=float).mean("draw")
    return totals
