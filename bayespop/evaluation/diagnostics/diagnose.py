"""Run every check on a forecast, and give a verdict."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from bayespop.errors import InputError, did_you_mean
from bayespop.evaluation.diagnostics import (
    autocorrelation,
    convergence,
    donors,
    energy,
    loo,
    monte_carlo,
    predictive,
    priors,
    regions,
    residuals,
)
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check
from bayespop.results.result import Result
from bayespop.sampling.fitted_model import FittedModel

DRAWS = 400  # of the posterior, for predictions of each observation
_WIDTH = 110
# Name: the check, whether it needs a posterior, and whether it needs predictions of the observations.
_CHECKS = {
    "convergence": (convergence.check, True, False),
    "energy": (energy.check, True, False),
    "predictive": (predictive.check, False, True),
    "residuals": (residuals.check, False, True),
    "autocorrelation": (autocorrelation.check, False, True),
    "priors": (priors.check, True, False),
    "loo": (loo.check, True, False),
}


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The checks of one forecast. `diagnosis["mortality", "loo"].table` holds the figures behind one."""

    title: str
    checks: tuple[Check, ...]

    def __getitem__(self, key: tuple[str, str]) -> Check:
        known = {(check.component, check.name): check for check in self.checks}
        if key not in known:
            choices = did_you_mean(str(key), map(str, known))
            raise InputError(f"There is no check {key!r}. Give a component and a check's name. {choices}")
        return known[key]

    @property
    def ok(self) -> bool:
        """Whether no check failed. There may still be warnings."""
        return all(check.status != "failure" for check in self.checks)

    @property
    def verdict(self) -> str:
        """What the checks come to, and what to try: for the failures first."""
        failures, warnings, passed = (
            [check for check in self.checks if check.status == status] for status in ("failure", "warning", "ok")
        )
        if failures:
            verdict = f"DO NOT RELY ON THIS FORECAST: {len(failures)} of its checks failed."
        elif warnings:
            verdict = f"No check failed. {len(passed)} passed, and {len(warnings)} gave a warning."
        else:
            verdict = f"All {len(passed)} checks that could be made passed."
        lines = [verdict, *(f"- {check.component}, {check.name}: {check.advice}" for check in failures + warnings)]
        if not failures:
            lines.append(
                "A good fit to the past does not show that the intervals hold: `bayespop backtest` tests that."
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        lines = [self.title]
        for component, checks in groupby(self.checks, lambda check: check.component):
            lines += ["", component.capitalize()]
            skipped: dict[str, list[str]] = {}
            for check in checks:
                if check.status == "skipped":
                    skipped.setdefault(check.finding, []).append(check.name)
                    continue
                lead = f"  {'FAILURE' if check.status == 'failure' else check.status:<9}{check.name:<17}"
                lines.append(textwrap.fill(lead + check.finding, _WIDTH, subsequent_indent=" " * len(lead)))
            lines += [f"  skipped  {', '.join(names)}. {reason}" for reason, names in skipped.items()]
        verdict = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in self.verdict.splitlines()]
        return "\n".join([*lines, "", *verdict])


def diagnose(forecast: Result | FittedModel) -> Diagnosis:
    """Check the sampling, the fit to the data and the precision of a forecast. A fit alone gets the first two."""
    if not isinstance(forecast, Result | FittedModel):
        raise InputError(
            f"`diagnose` needs a Forecast or a Fit, not {type(forecast).__name__}.\n"
            "Open a saved one with bayespop.load."
        )
    fit = forecast.fit if isinstance(forecast, Result) else forecast
    checks = [check for kind in fit.model.components for check in _of_component(Evidence(fit, kind, DRAWS))]
    if fit.data.regions:
        evidence = Evidence(fit, "regions", DRAWS)
        checks += [convergence.check(evidence), energy.check(evidence)] if evidence.sampled else []
        checks += regions.checks(fit)
    if fit.donors:
        checks.append(donors.check(fit))
    if isinstance(forecast, Result):
        checks.append(monte_carlo.check(forecast))
    return Diagnosis(f"Diagnosis of '{fit.model.name}' on {fit.data.name}, up to {fit.data.last_year}", tuple(checks))


def _of_component(evidence: Evidence) -> Iterator[Check]:
    for name, (check, needs_posterior, needs_predictions) in _CHECKS.items():
        if needs_posterior and not evidence.sampled:
            yield Check(name, evidence.kind, "skipped", "Nothing was estimated.")
        elif needs_predictions and evidence.fitted is None:
            yield Check(name, evidence.kind, "skipped", "The model gives no predictions of its data.")
        else:
            yield check(evidence)
