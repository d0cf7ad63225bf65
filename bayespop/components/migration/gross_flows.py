"""Keilman, Pham and Hetland's (2001) model of immigration and emigration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field

from bayespop.components.base import Component
from bayespop.demography.ages import SEXES
from bayespop.demography.migrant_ages import rogers_castro_shares
from bayespop.errors import InputError
from bayespop.inputs.data import FLOWS, Data
from bayespop.processes.arma import ARMA, bridged, consecutive
from bayespop.processes.gaussian import shared
from bayespop.spec.prior import Correlation, Fraction, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """Lists run over immigration and emigration. docs/papers/keilman.md gives the reasons."""

    drift: Prior = prior("Normal", mu=0, sigma=0.05)
    """The past yearly growth of each flow."""
    scale: Positive = about(0.12, 0.7)
    """The size of a year's surprise in each flow, as a share of it."""
    persistence: Fraction = prior("Uniform", lower=0, upper=1)
    """The share of immigration's departure from its mean that is left a year later."""
    theta: Correlation = prior("TruncatedNormal", mu=0, sigma=0.4, lower=-0.9, upper=0.9)
    """The share of a surprise in immigration that is taken back the next year."""
    male_share: Fraction = prior("TruncatedNormal", mu=0.51, sigma=0.05, lower=0, upper=1)
    """The share of men in each flow."""
    share_scale: Positive = about(0.02, 0.7)
    """How much that share varies between years."""


_DIMS = dict.fromkeys(["drift", "scale", "male_share", "share_scale"], "flow")


def _target(given: Any) -> Any:
    if given not in ("latest", "trend") and not (type(given) in (int, float) and 0 < given < 1e8):
        raise ValueError(f'It is {given!r}. Give a number of people a year above zero, "latest" or "trend".')
    return given


Target = Annotated[float | Literal["latest", "trend"], BeforeValidator(_target)]


class GrossFlows(Component):
    """Immigration and emigration as independent series of logs, each measured from its own past mean:

    immigration[t] = drift + persistence immigration[t-1] + e[t] - theta e[t-1]
    emigration[t]  = drift + emigration[t-1] + u[t]
    share of men[t] ~ Normal(male_share, share_scale)

    The drifts are moved so that each flow is centred on its target after `freeze_after` years, and
    from then on every path stays where it is. Ages follow fixed Rogers-Castro curves.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "gross-flows"

    immigration_target: Target = "latest"
    emigration_target: Target = "latest"
    freeze_after: int = Field(5, ge=1, le=200)
    skip_years: tuple[int, ...] = ()
    pattern_years: int = Field(10, ge=1)
    priors: Priors = Priors()

    def check(self, data: Data) -> None:
        otherwise = 'or model net migration instead, with model = "default" under [migration]'
        if data.migration is None:
            raise InputError(
                f"The migration model 'gross-flows' needs yearly immigration and emigration, and {data.name} has none "
                f"in its years, {data.first_year}-{data.last_year}.\nAdd them as migration.csv, {otherwise}."
            )
        if (last := int(data.migration.year[-1])) < data.last_year:
            raise InputError(
                f"Immigration and emigration end in {last}, but the other data in {data.last_year}.\n"
                f"Choose {last} as the last year, {otherwise}."
            )
        if (known := int(self._logs(data).notnull().all("flow").sum())) < self.least_years:
            raise InputError(
                f"The migration model needs {self.least_years} years of immigration and emigration, but has {known}.\n"
                f"Add years to migration.csv, {otherwise}."
            )

    def sampled_settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"immigration_target", "emigration_target", "freeze_after"})

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        logs, flows = self._logs(data), _flows(data)
        known = logs.notnull().all("flow").values
        fitted = consecutive(known)
        coords = {"year": logs.year.values[fitted], "flow": FLOWS, "sex": SEXES, "age": data.population.age.values}

        with pm.Model(coords=coords) as model:
            p = {name: self.variable(name, _DIMS.get(name)) for name in self.named_priors()}
            ages = _age_shares(flows[known][-self.pattern_years :], data.population.sizes["age"])
            pm.Data("age_shares", ages, dims=("flow", "sex", "age"))

            if "sex" in flows.dims:
                by_sex = flows.sum([dim for dim in ("citizenship", "age") if dim in flows.dims])[known]
                men = shared((by_sex.sel(sex="male") + 0.5) / (by_sex.sum("sex") + 1))
                model.add_coord("share_year", by_sex.year.values)
                pm.Normal("share_of_men", p["male_share"], p["share_scale"], observed=men, dims=("share_year", "flow"))

            process = _process(p, pm.Data("mean_log_flow", logs.mean("year").values, dims="flow"))
            past = shared(bridged(logs.values))
            expected = (past[1:] - process.shocks(past))[fitted - 1]  # from the years before
            pm.LogNormal("flows", expected, p["scale"], observed=shared(np.exp(logs[fitted])), dims=("year", "flow"))
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        p = self._priors_by_draw(posterior)
        process, (for_flows, for_sexes) = _process(p, posterior.mean_log_flow.values), rng.spawn(2)
        past = np.repeat(bridged(self._logs(data).values)[:, None], posterior.sizes["draw"], 1)

        trend = process.carry_on(past, np.zeros((self.freeze_after, *past.shape[1:])))[-1].mean(0)
        named = {"latest": past[-1, 0], "trend": trend}
        targets = [
            named[target][flow] if isinstance(target, str) else np.log(target)
            for flow, target in enumerate([self.immigration_target, self.emigration_target])
        ]
        logs = process.towards(past, np.array(targets), self.freeze_after).simulate(past, self.freeze_after, for_flows)
        totals = np.exp(logs[np.minimum(np.arange(horizon), self.freeze_after - 1)])

        men = np.clip(p["male_share"] + p["share_scale"] * for_sexes.standard_normal(totals.shape), 0, 1)
        arriving, leaving = (totals * np.stack([1 - men, men])).transpose(3, 2, 1, 0)  # each (draw, year, sex)
        ages = posterior.age_shares.values
        profile = np.stack([1 - p["male_share"][:, 0], p["male_share"][:, 0]], -1)[..., None] * ages[0]
        cells = ("draw", "year", "sex", "age")
        return xr.Dataset(
            {
                "net_migration": (cells, arriving[..., None] * ages[0] - leaving[..., None] * ages[1]),
                "immigration": (cells[:3], arriving),
                "emigration": (cells[:3], leaving),
                "age_profile": (("draw", "sex", "age"), profile),
            }
        )

    def _logs(self, data: Data) -> xr.DataArray:
        """The log of each flow's total (year, flow); NaN in the years that are skipped."""
        flows = _flows(data)
        totals = flows.sum(flows.dims[2:], min_count=1) if flows.ndim > 2 else flows
        return totals.copy(data=np.log(np.maximum(totals.values, 1))).where(
            ~totals.year.isin([*self.skip_years, *data.breaks])
        )


def _process(p: dict[str, Any], mean: Any) -> ARMA:
    only_immigration = np.array([1.0, 0.0])
    pull = (1 - p["persistence"])[..., None] * only_immigration
    return ARMA(p["scale"], p["drift"] + pull * mean, 1 - pull, theta=p["theta"][..., None] * only_immigration)


def _flows(data: Data) -> xr.DataArray:
    assert data.migration is not None  # `check` has seen to it
    return data.migration[FLOWS].to_dataarray("flow").transpose("year", "flow", ...)


def _age_shares(flows: xr.DataArray, size: int) -> np.ndarray:
    """Shares (flow, sex, age reached), from these years' migrants if the data give their ages."""
    if "age" not in flows.dims:
        return np.broadcast_to(rogers_castro_shares(size), (2, 2, size)).copy()
    # Years may differ in their age groups, so they are pooled in the groups that all share.
    shared = flows.notnull().all([dim for dim in flows.dims if dim != "age"]).values
    starts = np.union1d(0, np.flatnonzero(shared))
    pooled = flows.sum([dim for dim in ("year", "citizenship") if dim in flows.dims])
    pooled = pooled if "sex" in pooled.dims else pooled.expand_dims(sex=SEXES)
    counts = np.add.reduceat(pooled.transpose("flow", "sex", "age").values, starts, axis=-1)
    return np.array([[rogers_castro_shares(size, sex, flows.age.values[starts]) for sex in flow] for flow in counts])
