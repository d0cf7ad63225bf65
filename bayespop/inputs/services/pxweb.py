"""Tables through the PxWeb API, version 1 or 2, in requests as large as the service allows."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayespop.errors import InputError
from bayespop.inputs.formats.cubes import from_json_stat
from bayespop.inputs.formats.table import Table, check_cells, joined
from bayespop.inputs.options import Options, listing
from bayespop.inputs.services.client import Client, Refused, TooLarge, each_table

Selection = dict[str, list[str]]


@dataclass(frozen=True)
class Query:
    """What to ask of one table."""

    table: str  # its path in version 1, its number in version 2
    variables: Mapping[str, list[str] | None]  # each with the codes to ask for, or None for all. The year is last
    choose: str = ""  # of any other variable, the values whose label has this pattern, if some do


@dataclass(frozen=True)
class Office:
    """A statistical office's PxWeb service."""

    version: int
    url: str
    credit: str
    limits: Mapping[str, float]  # cells and values in a request, and calls in a window, unless it states others
    queries: Mapping[str, Query]
    options: Options = field(default_factory=Options)  # what its tables do not say of themselves


class Variable(NamedTuple):
    codes: list[str]
    labels: dict[str, str]
    optional: bool  # left out of a request, it is summed by the service


class Version1:
    """Addresses and bodies in version 1 of the API."""

    limit_names = ("maxCells", "maxValues", "maxCalls", "timeWindow")
    passing = (400,)  # also its answer to a fault in the database

    def __init__(self, url: str) -> None:
        self.url, self.config = url, f"{url}?config"

    def metadata(self, table: str) -> str:
        return f"{self.url}/{table}"

    def variables(self, reply: Any) -> dict[str, Variable]:
        return {
            one["code"]: Variable(
                one["values"],
                dict(zip(one["values"], one.get("valueTexts", []), strict=False)),
                bool(one.get("elimination")),
            )
            for one in reply["variables"]
            if one["values"]
        }

    def request(self, table: str, selection: Selection) -> tuple[str, dict]:
        query = [{"code": code, "selection": {"filter": "item", "values": v}} for code, v in selection.items()]
        return f"{self.url}/{table}", {"query": query, "response": {"format": "json-stat2"}}


class Version2:
    """Addresses and bodies in version 2 of the API."""

    limit_names = ("maxDataCells", "", "maxCallsPerTimeWindow", "timeWindow")
    passing = ()

    def __init__(self, url: str) -> None:
        self.url, self.config = url, f"{url}/config"

    def metadata(self, table: str) -> str:
        return f"{self.url}/tables/{table}/metadata?lang=en"

    def variables(self, reply: Any) -> dict[str, Variable]:
        return {
            code: Variable(
                list(one["category"]["index"]),
                one["category"].get("label", {}),
                bool(one.get("extension", {}).get("elimination")),
            )
            for code, one in reply["dimension"].items()
        }

    def request(self, table: str, selection: Selection) -> tuple[str, dict]:
        body = {"selection": [{"variableCode": code, "valueCodes": values} for code, values in selection.items()]}
        return f"{self.url}/tables/{table}/data?lang=en&outputFormat=json-stat2", body


Api = Version1 | Version2


def _limits(client: Client, api: Api, office: Office) -> dict[str, float]:
    def stated(reply: Any) -> dict[str, float]:
        found = zip(("cells", "values", "calls", "window"), api.limit_names, strict=True)
        limits = {key: float(reply[name]) for key, name in found if float(reply.get(name) or 0) > 0}
        # Norway states 0 calls, and its window means nothing without them.
        return {key: value for key, value in limits.items() if key != "window" or "calls" in limits}

    try:
        return {**office.limits, **client.ask(api.config, stated)}
    except Refused:
        return dict(office.limits)


def _selection(variables: dict[str, Variable], query: Query, url: str) -> Selection:
    selection = {}
    for code, variable in variables.items():
        labels = variable.labels.items() if query.choose else ()
        chosen = [value for value, label in labels if re.search(query.choose, label, re.IGNORECASE)]
        if code not in query.variables and (chosen or not variable.optional):
            selection[code] = chosen or variable.codes
    for code, values in query.variables.items():
        offered = variables[code].codes if code in variables else []
        if not offered or not set(values or []) <= set(offered):
            raise Refused(
                f"{url} has changed: it no longer offers {code}{f' {listing(values)}' if values else ''}.\n"
                "Download the table from the office's site, and read it with `bayespop import`."
            )
        selection[code] = values or offered
    return selection


def _labelled(reply: Any, variables: dict[str, Variable]) -> dict:
    """The reply with the labels of the table's description, since its own may only repeat the codes."""
    dimensions = {}
    for code, dimension in reply["dimension"].items():
        category, known = dimension["category"], variables[code].labels if code in variables else {}
        labels = {value: known[value] for value in category.get("index") or category["label"] if value in known}
        dimensions[code] = dimension | {"category": category | {"label": category.get("label", {}) | labels}}
    return reply | {"dimension": dimensions}


def _table(client: Client, api: Api, query: Query, limits: dict[str, float]) -> Table:
    address, year = api.metadata(query.table), list(query.variables)[-1]
    variables = client.ask(address, api.variables, passing=api.passing)

    def parts(selection: Selection) -> list[Table]:
        """The selection, halved until each part is within the limits."""
        sizes = {code: len(values) for code, values in selection.items()}
        cells, too_many_values = math.prod(sizes.values()), sum(sizes.values()) > limits.get("values", math.inf)
        check_cells(cells, address)

        def read(reply: Any) -> Table:
            table = from_json_stat(json.dumps(_labelled(reply, variables)), query.table.rpartition("/")[2], Options())
            if len(table.values) != cells:
                raise InputError("The reply does not have the cells that were asked for.")
            return table

        if cells <= limits["cells"] and not too_many_values:
            url, body = api.request(query.table, selection)
            try:
                return [client.ask(url, read, body, passing=api.passing)]
            except TooLarge:
                if sizes[year] == 1:
                    raise
                limits["cells"] = cells - 1  # the true limit is below the stated one
        code = year if sizes[year] > 1 and not too_many_values else max(sizes, key=sizes.__getitem__)
        if sizes[code] == 1:
            raise Refused(f"{address} allows requests too small to hold one cell.\nTry again later.")
        halves = selection[code][: sizes[code] // 2], selection[code][sizes[code] // 2 :]
        return [part for half in halves for part in parts(selection | {code: half})]

    return joined(parts(_selection(variables, query, address)))


def download(client: Client, url: str, office: Office) -> tuple[dict[str, list[Table]], list[str]]:
    """Each table, and why any optional one is absent."""
    api = Version1(url) if office.version == 1 else Version2(url)
    limits = _limits(client, api, office)
    client.calls, client.window = max(int(limits["calls"]), 1), min(limits["window"], client.patience.longest_wait)
    return each_table(client, office.queries, lambda kind: [_table(client, api, office.queries[kind], limits)])
