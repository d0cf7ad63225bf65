"""The public `Fit`: a fitted model that can forecast."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from bayespop.forecast import Forecast
from bayespop.limits import check_size
from bayespop.results.result import Result, forecast_from
from bayespop.sampling import ecosystem
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import settle
from bayespop.spec.assumption import Assumption


class Fit(FittedModel):
    """The posteriors of a model's components. `fit["mortality"]` is one of them, in ArviZ's schema."""

    model: Any  # a `Model`, whose module imports this one

    def forecast(
        self,
        horizon: int = 50,
        draws: int = 2000,
        seed: int | None = None,
        *,
        assumptions: Sequence[Assumption | dict[str, Any]] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: bool = False,
    ) -> Forecast:
        """Project the population. `assumptions` are laid over the model's own; nothing is sampled again.

        Regions are projected in blocks, which a Dask `scheduler` may take, and whose `progress` can be shown.
        """
        check_size(horizon, draws)
        fit = self if assumptions is None else replace(self, model=self.model.replace(assumptions=list(assumptions)))
        return public_forecast(forecast_from(fit, horizon, draws, settle(seed), workers, scheduler, progress))

    def pymc_model(self, kind: str) -> Any:
        """One component's `pm.Model`, with its observed variables and the priors that it was sampled under."""
        return ecosystem.pymc_model(self, kind)

    def to_arviz(self, kind: str, *, draws: int | None = None) -> Any:
        """One component's posterior with its predictions and log likelihood, as the installed ArviZ takes it.

        `draws` thins each chain evenly to that many, which saves time and memory.
        """
        return ecosystem.to_arviz(self, kind, draws)

    def _repr_html_(self) -> str:
        from bayespop.report.notebook import to_html

        return to_html(self)


def public_fit(fitted: FittedModel) -> Fit:
    """The same fit, with the methods that users call."""
    return fitted if isinstance(fitted, Fit) else Fit(**_contents(fitted))


def public_forecast(result: Result) -> Forecast:
    """The same result and its fit, with the methods that users call."""
    return Forecast(**_contents(replace(result, fit=public_fit(result.fit))))


def _contents(value: FittedModel | Result) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}
