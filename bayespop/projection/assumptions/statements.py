"""What a model's assumptions say, year by year, and whether they can all be true."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayespop.errors import InputError, did_you_mean
from bayespop.limits import MAX_HORIZON
from bayespop.spec.assumption import STEERABLE, Assumption, Subject, figure

if TYPE_CHECKING:
    from bayespop.components.specification import Specification

BENDING = ("replace", "centre", "path")


class Statement(NamedTuple):
    """What one assumption says of one year."""

    view: Assumption
    median: float = np.nan
    low: float = np.nan
    high: float = np.nan
    values: np.ndarray = np.empty(0)  # of a path's trajectories


Timeline = dict[int, list[Statement]]


def timelines(views: Iterable[Assumption], years: np.ndarray, modes: Iterable[str]) -> dict[Subject, Timeline]:
    """For each subject, the statements of these modes, in order of year."""
    found: dict[Subject, Timeline] = defaultdict(lambda: defaultdict(list))
    for view in views:
        if view.mode in modes:
            for year, statement in _statements(view, years).items():
                found[view.subject][year].append(statement)
    return {subject: dict(sorted(timeline.items())) for subject, timeline in found.items()}


def _statements(view: Assumption, years: np.ndarray) -> dict[int, Statement]:
    years = years[years >= (view.from_year or 0)]
    if view.mode != "path":
        return {
            year: Statement(
                view,
                view.median_at(position) if view.median else np.nan,
                *(view.interval_at(position) if view.interval else (np.nan, np.nan)),
            )
            for position, year in enumerate(view.year or years.tolist())
        }
    stated = np.array(view.year or years[:1])
    values = np.array(view.values)
    stated = stated if len(stated) > 1 else stated[0] + np.arange(values.shape[1])
    covered = years[(years >= stated[0]) & (years <= stated[-1])]
    yearly = [np.interp(covered, stated, np.broadcast_to(row, stated.shape)) for row in values]
    return {
        int(year): Statement(view, float(np.median(column)), values=column)
        for year, column in zip(covered, np.transpose(yearly), strict=True)
    }


def reach(views: Iterable[Assumption], base_year: int, horizon: int) -> int:
    """How many years must be simulated, for the views to shape the first `horizon` as they would in a longer run."""
    last = base_year + horizon - 1
    for view in views:
        years = list(view.year or [max(view.from_year or base_year, base_year)])
        if view.mode == "path":
            end = years[-1] if len(years) > 1 else years[0] + len(view.values[0]) - 1
            # Only a path's start bears on the years before it. But all of a covariate's bears on the other covariates.
            years = [min(end, years[0] + 1) if view.quantity in STEERABLE else end]
        last = max(last, years[-1])
    return min(last - base_year + 1, MAX_HORIZON)


def check_assumptions(model: Specification, base_year: int, horizon: int) -> None:
    """Refuse, before any sampling, assumptions that cannot apply to this forecast."""
    views = model.views_on_whole
    years = base_year + np.arange(reach(views, base_year, horizon))
    for view in views:
        _check_quantity(view, model)
        _check_years(view, base_year)
    limits = timelines(views, years, ["bounds"])
    for subject, timeline in timelines(views, years, [*BENDING, "combine"]).items():
        for year, statements in timeline.items():
            _check_pool(subject, year, statements)
            for statement in statements:
                for bound in limits.get(subject, {}).get(year, []):
                    if not bound.low <= statement.median <= bound.high:
                        raise InputError(
                            f"{subject} is assumed to be {figure(statement.median)} in {year}, outside its bounds of "
                            f"{figure(bound.low)} to {figure(bound.high)}.\nChange one of the two assumptions."
                        )
    for subject, timeline in limits.items():
        for year, bounds in timeline.items():
            if max(bound.low for bound in bounds) >= min(bound.high for bound in bounds):
                raise InputError(f"The bounds on {subject} leave no room in {year}.\nWiden or remove one of them.")
    _check_sexes({view.subject for view in views if view.mode in BENDING})


def _check_quantity(view: Assumption, model: Specification) -> None:
    known = [*STEERABLE, *getattr(model.migration, "covariate_names", list)()]
    if view.quantity not in known:
        raise InputError(
            f"An assumption is about '{view.quantity}', which is neither a quantity that can be assumed nor a "
            f"covariate of the migration model '{model.migration.model}'.\n{did_you_mean(view.quantity, known)}"
        )
    # Of other models this is known only from their paths.
    if model.migration.model == "default" and view.citizenship:
        raise no_gross_flows(view.subject)


def no_gross_flows(subject: Subject) -> InputError:
    """The error for a view that needs more than net migration."""
    return InputError(
        f"An assumption is about {subject}, but the migration model gives "
        f"{'no flows by citizenship' if subject.citizenship else 'only net migration by sex and age'}.\n"
        "State net_migration for everyone, or choose a migration model that has such flows."
    )


def _check_years(view: Assumption, first: int) -> None:
    last = first + MAX_HORIZON - 1
    stated = [*view.year, *([] if view.from_year is None else [view.from_year])]
    if view.file is not None and view.year and view.year[0] <= last and view.year[-1] >= first:
        stated = stated[len(view.year) :]  # a file may reach beyond the forecast at either end
    for year in stated:
        if year < first:
            raise InputError(
                f"An assumption on {view.subject} is about {year}, but the forecast's rates and flows start in "
                f"{first}.\nChoose that year or a later one, or forecast with --last-year {year - 1}."
            )
        if year > last:
            raise InputError(
                f"An assumption on {view.subject} is about {year}, but no forecast from {first} can go beyond "
                f"{last}.\nChoose an earlier year."
            )


def _check_pool(subject: Subject, year: int, statements: list[Statement]) -> None:
    views = [statement.view for statement in statements]
    alike = len({(view.mode, view.hold, view.from_year) for view in views}) == 1
    if len(views) > 1 and not (alike and all(view.weight for view in views)):
        raise InputError(
            f"{len(views)} assumptions speak of {subject} in {year}:\n"
            + "".join(f"  {view}\n" for view in views)
            + "Keep one, or pool them: give each a `weight`, and the same mode, `hold` and `from_year`."
        )


def _check_sexes(bent: set[Subject]) -> None:
    for quantity, sex, citizenship, _ in bent:
        parts = sum(Subject(quantity, one, citizenship) in bent for one in ("female", "male"))
        # One sex's migration can be what is left of the total. One sex's life expectancy should not.
        if sex is None and parts >= (1 if quantity == "life_expectancy" else 2):
            raise InputError(
                f"{quantity} is set both by sex and for the sexes together.\nState each sex, or only the two together."
            )
