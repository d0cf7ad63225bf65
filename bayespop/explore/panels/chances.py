"""The panel with the chance of a statement, and the sources of uncertainty."""

from typing import Any

from bayespop.errors import InputError
from bayespop.evaluation.experiments.uncertainty import variance_shares
from bayespop.explore.panels.figures import Figures, Query, listed
from bayespop.explore.scenarios import Scenario
from bayespop.explore.workbench import Workbench
from bayespop.report import numbers
from bayespop.results.statements import threshold

SHARE_DRAWS = 400  # enough for shares to the nearest tenth


def chance(bench: Workbench, query: Query) -> dict[str, Any]:
    """A statement's chance in the scenario and in the model alone. Without an amount, it is about today's."""
    figures, topic = Figures(bench, query), query.topic
    fan = figures.fan(topic)
    today = float(f"{(fan['past']['values'] or fan['bands']['median'][:1])[-1] or 0:.3g}")
    amount = query.amount or (f"{today:,.0f}" if abs(today) >= 100 else f"{today:f}".rstrip("0").rstrip("."))
    claim = query.claim if query.claim == "peaks before" else f"is {query.claim} {amount} {query.when}"
    statement = f"{topic.quantity} {claim} {figures.year}".replace("−", "-")

    def of(scenario: Scenario) -> dict[str, Any]:
        try:
            share = bench.engine.forecast(scenario, figures.full).probability(statement, **topic.choices)
        except InputError as error:
            if "not understood" not in str(error):
                raise
            raise InputError(
                f"The amount '{amount}' was not understood.\nWrite it like 1.5, 25%, 6,200,000 or 6.2 million."
            ) from None
        return {"share": share, "words": numbers.chance(share)}

    chances = {"scenario": of(figures.scenario), "model": of(bench.engine.own)}
    limit = None if query.claim == "peaks before" else threshold(statement, figures.values(figures.scenario, topic))
    return figures.answer(fan=fan, amount=amount, limit=listed([limit])[0], year=figures.year, **chances)


def sources(bench: Workbench, query: Query) -> dict[str, Any]:
    """By year, each source's share of a quantity's variance. There is no provisional answer."""
    engine, scenario, topic = bench.engine, bench.history.find(query.scenario), query.topic
    if topic.region is not None:
        raise InputError("The sources of uncertainty are worked out only for the whole population.")
    size: dict[str, Any] = {"draws": min(SHARE_DRAWS, engine.draws), "workers": engine.workers}
    shares = engine.answer(
        scenario, True, ("sources", topic), lambda run: variance_shares(run, topic.quantity, **topic.choices | size)
    )
    if shares.empty:
        raise InputError("Nothing is uncertain about this quantity in this scenario.")
    last = shares.iloc[-1]
    return {
        "years": shares.index.tolist(),
        "shares": [{"source": source, "values": listed(shares[source])} for source in shares],
        "words": f"In {last.name} the largest source is {last.idxmax()}, with about {round(last.max(), 1):.0%}.",
    }
