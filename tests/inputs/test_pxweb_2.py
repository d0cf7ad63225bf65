"""Version 2 of PxWeb, over real HTTP from a loopback server with made-up counts."""

import itertools
import json
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import bayespop as bp
from bayespop.inputs.services import fetch, pxweb
from bayespop.inputs.services.client import Patience
from bayespop.inputs.services.offices import NORWAY, SWEDEN

YEARS = {str(year): str(year) for year in range(2000, 2013)}
AGES = {"000": "0 years", "001": "1-14 years", "015": "15-49 years", "050+": "50+ years"}
MOTHERS = {f"A{age}": f"{age} years" for age in range(15, 50)}
SWEDISH = {"Region": {"00": "Sweden", "01": "Stockholm county"}, "Kon": {"1": "men", "2": "women"}, "Tid": YEARS}
NORWEGIAN = {"Kjonn": {"1": "Males", "2": "Females"}, "Alder": AGES, "Tid": YEARS}
TABLES = {
    "TAB638": (
        5000,
        SWEDISH
        | {"Civilstand": {"OG": "single", "G": "married"}, "Alder": AGES}
        | {"ContentsCode": {"BE0101N1": "Population", "BE0101N2": "Population growth"}},
    ),
    "TAB960": (10, SWEDISH | {"Alder": AGES, "ContentsCode": {"BE0101D9": "Deaths"}}),
    "TAB1264": (2, SWEDISH | {"AlderModer": MOTHERS, "ContentsCode": {"BE0101E2": "Live births"}}),
    "10211": (5000, NORWEGIAN | {"ContentsCode": {"Personer": "Persons"}}),
    "10325": (10, NORWEGIAN | {"ContentsCode": {"Dode": "Deaths"}}),
    "06990": (
        2,
        {
            "Alder": MOTHERS,
            "Foreldre": {"1": "Father", "2": "Mother"},
            "ContentsCode": {"F": "Live births"},
            "Tid": YEARS,
        },
    ),
}
OPTIONAL = {"Region", "Civilstand", "Kon", "Kjonn", "Alder", "AlderModer", "Foreldre"}


def cube(axes, values):
    dimensions = {
        code: {
            "category": {"index": {value: at for at, value in enumerate(axis)}, "label": axis},
            "extension": {"elimination": code in OPTIONAL},
        }
        for code, axis in axes.items()
    }
    for code, label in (("AlderModer", "age of the Mother"), ("Kon", "sex"), ("Kjonn", "sex"), ("Tid", "year")):
        dimensions.get(code, {})["label"] = label
    sizes = list(map(len, axes.values()))
    return {"class": "dataset", "id": list(axes), "size": sizes, "dimension": dimensions, "value": values}


class Service(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, reply):
        self.server.statuses.append(status)
        self.send_response(status)
        self.send_header("Content-Length", len(content := json.dumps(reply).encode()))
        self.end_headers()
        self.wfile.write(content)

    def do_GET(self):
        if self.path == "/config":
            return self.answer(200, {"maxDataCells": self.server.stated, "maxCallsPerTimeWindow": 99, "timeWindow": 1})
        self.answer(200, cube(TABLES[self.path.split("/")[2]][1], []))

    def do_POST(self):
        base, axes = TABLES[self.path.split("/")[2]]
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        asked = {one["variableCode"]: one["valueCodes"] for one in reversed(body["selection"])}
        if set(axes) - set(asked) - OPTIONAL or "outputFormat=json-stat2" not in self.path:
            return self.answer(400, {"title": "Missing selection for mandatory variable", "status": 400})
        if math.prod(map(len, asked.values())) > 300:
            return self.answer(400, {"title": "Too many cells selected", "status": 400})
        summed = math.prod(len(axis) for code, axis in axes.items() if code not in asked)
        cells = (dict(zip(asked, cell, strict=True)) for cell in itertools.product(*asked.values()))
        values = [
            summed * (base + int(cell["Tid"]) - 2000) * (9 if cell.get("Foreldre") == "1" else 1) for cell in cells
        ]
        self.answer(200, cube({code: {value: value for value in codes} for code, codes in asked.items()}, values))


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.url, server.statuses, server.stated = f"http://127.0.0.1:{server.server_port}", [], 300
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_sweden_is_fetched_within_the_limits_and_moved_to_1_january(service, run, tmp_path):
    status, said = run("fetch", "sweden", "--url", service.url, "--out", tmp_path / "se")
    assert (status, set(service.statuses)) == (0, {200}), said
    data = bp.read_data(tmp_path / "se")
    assert data.population.sel(year=2001, sex="male").values.tolist() == [2 * 5000] * 4  # single and married
    assert data.deaths.sel(year=2003, sex="female").values.tolist() == [13] * 4
    assert data.births.sel(year=2000).sum() == data.births_by_sex.sel(year=2000).sum() == 35 * 2 * 2
    assert data.births.sel(year=2000, age=49) == 2  # half of those who reach 49 in the year


def test_norway_is_fetched_under_a_limit_that_it_does_not_state(service, tmp_path):
    service.stated = 0
    fetch("norway", tmp_path / "no", url=service.url, patience=Patience(attempts=1))
    assert 400 in service.statuses
    data = bp.read_data(tmp_path / "no")
    assert data.population.sel(sex="female", age=15).values.tolist() == list(range(5000, 5013))
    assert data.births.sel(year=2001).sum() == 35 * 3  # mothers only


def test_a_stated_limit_of_no_calls_is_not_believed():
    client = SimpleNamespace(ask=lambda url, check: check({"maxCallsPerTimeWindow": 0, "timeWindow": 1}))
    assert pxweb._limits(client, pxweb.Version2(""), NORWAY) == NORWAY.limits


def test_statistics_swedens_recorded_replies_are_understood(shared):
    def recorded(name):
        return json.loads((shared / f"raw/pxweb/scb_{name}.json").read_text("utf-8-sig"))

    api, client = pxweb.Version2(""), SimpleNamespace(ask=lambda url, check: check(recorded("config_v2")))
    assert pxweb._limits(client, api, SWEDEN) == {"cells": 150_000, "calls": 3, "window": 1}
    query = pxweb.Query("TAB6471", {"Region": ["00"], "Tid": None})
    selection = pxweb._selection(api.variables(recorded("TAB6471_metadata_v2")), query, "")
    assert {code: len(values) for code, values in selection.items()} == {
        "Alder": 134,
        "ContentsCode": 1,
        "Region": 1,
        "Tid": 16,
    }
