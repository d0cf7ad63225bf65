"""Quantities of regions and of groups of them: from the stored sums where those suffice, else from the seed."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import NoReturn

import numpy as np
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.options import as_list
from bayespop.inputs.regions.regions import Regions, Selection
from bayespop.projection.regions.projector import Projector, Whole, Year
from bayespop.projection.regions.run import Keep, project_regions
from bayespop.results.quantities import QUANTITIES, compute
from bayespop.results.regions import history
from bayespop.results.regions.cells import Wanted, as_result, cells
from bayespop.results.request import Request, parse_ages
from bayespop.results.structure import WORKING_AGES
from bayespop.running.memory import memory_limit
from bayespop.sampling.fitted_model import FittedModel

_RATIOS = {"old_age_ratio", "youth_ratio", "dependency_ratio", "support_ratio"}
_OF_SUMS = {"population", "population_share", "growth_rate", *_RATIOS}
_OF_PEOPLE = {*_OF_SUMS, "median_age"}
_OF_FLOWS = {"births", "deaths", "natural_increase", "net_migration", "crude_birth_rate", "crude_death_rate"}
_ONLY_OF_THE_WHOLE = {"immigration", "emigration", "cohort_fertility"}
_LONG_RUN = 2e8  # cells, beyond which a run shows its progress


@dataclass(frozen=True)
class _InGroups(Request):
    """A request of people in age groups, each labelled by its first age."""

    top: int = 0

    @property
    def max_age(self) -> int:
        return self.top


class RegionalAnswers:
    """The regional side of one result."""

    def __init__(self, tree: xr.DataTree, fit: FittedModel, seed: int) -> None:
        if fit.data.regions is None:
            raise InputError(
                f"The forecast for {fit.data.name} has no regions.\n"
                "Leave the region out, or forecast from a data folder whose population has a column `region`."
            )
        self.tree, self.fit, self.seed = tree, fit, seed
        self.regions: Regions = fit.data.regions
        self._last_group: tuple[bytes, xr.DataTree] | None = None  # a summary asks about one group many times

    def quantity(self, name: str, request: Request, region: Selection | None) -> xr.DataArray:
        """`compute` for the regions chosen: each apart if the request is by region, and else their sum."""
        wanted, sample = self._wanted(name, request, region)
        if (stored := self._stored(name, request, wanted)) is not None:
            values = compute(name, stored)
        elif wanted.apart:
            values = self._apart(name, request, wanted, sample)
        else:
            values = compute(name, self.of_group(request, region))
        return self._labelled(values, region, wanted)

    def observed(self, name: str, request: Request, region: Selection | None) -> xr.DataArray:
        """The same in the data, as a single draw."""
        wanted, _ = self._wanted(name, request, region)
        narrowed = request.sex not in (None, "both") or request.ages not in (None, "all") or request.weights is not None
        totals = name in (*_OF_FLOWS, "tfr") and not narrowed and set(request.by) <= {"region"}
        if name not in _OF_PEOPLE and not totals:
            raise InputError(
                f"The regions' past does not hold {name}{' by sex or age' * (name in _OF_FLOWS)}.\n"
                "Ask for their population, their tfr, or their totals of births, deaths or net_migration."
            )
        past = history.history(self.fit.closed, self.regions, self._past_people, wanted.positions, wanted.apart)
        return self._labelled(compute(name, replace(request, tree=past)), region, wanted)

    def of_group(self, request: Request, region: Selection | None) -> Request:
        """The request, put to the sum of these regions."""
        positions = self.regions.select(region)
        last = self._last_group  # read once, since another thread may ask about another group
        if last is None or last[0] != positions.tobytes():
            arrays = self._again(partial(cells, self.tree, Wanted(positions, apart=False)))
            last = self._last_group = positions.tobytes(), as_result(self.tree, arrays, None)
        return replace(request, tree=last[1], past=_no_past)

    @cached_property
    def _past_people(self) -> xr.DataArray:
        return history.population(self.fit.closed, self.regions)

    def _wanted(self, name: str, request: Request, region: Selection | None) -> tuple[Wanted, xr.DataArray]:
        """What a request needs, and the answer for one draw of the whole, which refuses what no population has."""
        positions = self.regions.select(region)
        one_draw = xr.DataTree(children={key: g.copy() for key, g in self.tree.children.items() if key != "regions"})
        by = tuple(dim for dim in request.by if dim != "region")
        sample = compute(name, replace(request, tree=one_draw.isel(draw=[0]), by=by))
        if name in _ONLY_OF_THE_WHOLE or name not in QUANTITIES or request.citizenship or "citizenship" in by:
            what = name if name in _ONLY_OF_THE_WHOLE or name not in QUANTITIES else f"{name} by citizenship"
            raise InputError(
                f"{what} is forecast for the whole only.\nLeave the region out, or ask for another quantity."
            )
        by_mother = name == "births" and (request.ages, request.weights, set(by) - {"sex"}) != (None, None, set())
        rates = name not in _OF_PEOPLE | _OF_FLOWS or by_mother
        return Wanted(positions, "region" in request.by, name not in _OF_PEOPLE, rates), sample

    def _stored(self, name: str, request: Request, wanted: Wanted) -> Request | None:
        """The request, put to the stored sums; None if it needs more detail than they have."""
        if "regions" not in self.tree.children or request.weights is not None or set(request.by) - {"region", "sex"}:
            return None
        stocks, flows = (self.tree["regions"][group].to_dataset() for group in ("stocks", "flows"))
        by_sex = request.sex not in (None, "both") or "sex" in request.by
        ages = (WORKING_AGES if name in _RATIOS else None) if request.ages in (None, "all") else request.ages
        if name not in _OF_SUMS and (name not in _OF_FLOWS or by_sex or ages is not None):
            return None
        if ages is not None:
            span = parse_ages(ages, request.max_age)
            if by_sex or not {span.start, span.stop} <= {*stocks.age.values, request.max_age + 1}:
                return None

        def chosen(values: xr.DataArray) -> xr.DataArray:
            values = values if len(wanted.positions) == len(self.regions) else values.isel(region=wanted.positions)
            return values if wanted.apart else values.sum("region", dtype=float)

        people, events = chosen(stocks.population), xr.Dataset()
        if by_sex:
            females = chosen(stocks.females)
            sexes = xr.DataArray(self.tree["stocks"].sex.values, dims="sex")
            people = xr.concat([females, people.sum("age", dtype=people.dtype) - females], sexes).rename("population")
        if name in _OF_FLOWS:
            events = flows.map(chosen)
        if name == "net_migration":
            growth = people.sum("age", dtype=people.dtype).diff("year", label="lower")
            events["net_migration"] = growth - events.births + events.deaths
        groups = {"stocks": people.to_dataset(), "flows": events, "paths/migration": xr.Dataset()}
        given = {field.name: getattr(request, field.name) for field in fields(request)}
        given["tree"] = xr.DataTree.from_dict(groups)
        return _InGroups(**given, top=request.max_age)

    def _apart(self, name: str, request: Request, wanted: Wanted, sample: xr.DataArray) -> xr.DataArray:
        codes, draws = [self.regions.codes[at] for at in wanted.positions], self.tree["flows"].draw.values
        if (needed := 8 * sample.size * len(draws) * len(codes)) > (memory_limit() or np.inf) / 3:
            raise InputError(
                f"{name} by {', '.join(request.by)} would take {needed / 1e9:,.0f} GB for {len(codes):,} regions.\n"
                "Name fewer regions or ages, or forecast with fewer draws."
            )

        def keep(years: Iterable[Year], block: slice) -> dict[str, np.ndarray]:
            tree = as_result(self.tree, cells(self.tree, wanted, years, block), codes)
            return {name: compute(name, replace(request, tree=tree, past=_no_past)).values}

        dims = ("draw", "year", *request.by)
        coords = {dim: sample[dim].values for dim in sample.dims} | {"draw": draws, "region": codes}
        return xr.DataArray(self._again(keep)[name], {dim: coords[dim] for dim in dims}, dims, name, sample.attrs)

    def _again(self, keep: Keep) -> dict[str, np.ndarray]:
        """Project the regions again, and say so if that does not repeat the stored draws."""
        whole, differs = Whole.of(self.tree), []
        stored = self.tree["regions/stocks"].females.values[:, -1] if "regions" in self.tree.children else None

        def checked(years: Iterable[Year], block: slice) -> Iterable[Year]:
            for year in years:
                yield year
            if stored is not None and not np.allclose(year.end[:, 0].sum(1, dtype=float), stored[block], rtol=1e-9):
                differs.append(block)

        projector = Projector.of(self.fit, whole.births.shape[1], len(whole.births), self.seed)
        long = whole.deaths.size * len(self.regions) > _LONG_RUN
        arrays = project_regions(
            projector, whole, lambda years, block: keep(checked(years, block), block), progress=long
        )
        if differs:
            warnings.warn(
                "This forecast was made with other versions or on another kind of processor. The regions' detail was "
                "projected again and adds up to the whole, but not exactly to the regions' stored totals.",
                stacklevel=2,
            )
        return arrays

    def _labelled(self, values: xr.DataArray, region: Selection | None, wanted: Wanted) -> xr.DataArray:
        if wanted.apart:
            return values.assign_coords(
                region_name=("region", [self.regions.name(code) for code in values.region.values])
            )
        label = " + ".join(str(np.asarray(one)) for one in (region if np.ndim(region) else as_list(region)))  # type: ignore[union-attr, arg-type]
        return values.assign_attrs(long_name=f"{values.long_name}, {label}", region=label)


def _no_past() -> NoReturn:
    raise InputError(
        "Figures for cohorts need past rates by age, which are kept for the whole only.\nLeave the region out."
    )
