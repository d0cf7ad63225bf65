"""Downloads over real HTTP, from a loopback server with made-up counts, limits and faults."""

import datetime
import itertools
import json
import math
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

import bayespop as bp
from bayespop.inputs.services import fetch
from bayespop.inputs.services.client import Patience

BRISK = Patience(attempts=3, timeout=10, first_wait=0.01, longest_wait=5)
YEARS = range(2000, 2012)

AGES = {"-1": "Total", "0": "Under 1 year", "1": "1-14 years", "2": "15-49 years", "3": "50 years and over"}
SERIAL_YEARS = {str(serial): str(year) for serial, year in enumerate(YEARS)}
PERSONS = {"Kyn": {"0": "Total", "1": "Males", "2": "Females"}, "Aldur": AGES, "Ár": SERIAL_YEARS}
ICELAND = {
    "MAN00101.px": (1000, PERSONS),
    "MAN05221.px": (10, {"Sveitarfélag": {"00": "Total", "01": "North"}, **PERSONS}),
    "MAN05101.px": (
        20,
        {
            "Eining": {"0": "Number", "1": "Per 1,000"},
            "Aldur": {"0": "Total", "1": "15-24", "2": "25-29", "3": "30-34", "4": "35-49"},
            "Ár": SERIAL_YEARS,
        },
    ),
    "MAN01401.px": (
        5,
        {
            **PERSONS,
            "Ríkisfang": {"0": "Total", "1": "Icelandic", "2": "Foreign"},
            "Tegund flutnings": {"0": "Net immigration", "1": "Immigration", "2": "Emigration"},
        },
    ),
}

SEXES = {"T": "Total", "M": "Males", "F": "Females"}
EU_AGES = {
    "TOTAL": "Total",
    "Y_LT1": "Less than 1 year",
    "Y1-14": "From 1 to 14 years",
    "Y15-49": "From 15 to 49 years",
    "Y_OPEN": "Open-ended age class",
    "UNK": "Unknown",
}
MOTHERS = {"Y10-14": "From 10 to 14 years", "Y15-49": "From 15 to 49 years", "Y_GE50": "50 years or over"} | {
    f"Y{age}": f"{age} years" for age in range(15, 50)
}
DEFINITIONS = {"REACH": "Age reached during the year", "COMPLET": "Age in completed years"}
EUROSTAT = {
    "demo_pjan": ("Population on 1 January by age and sex", 40_000, {"age": EU_AGES, "sex": SEXES}),
    "demo_magec": ("Deaths by age and sex", 10, {"sex": SEXES, "age": EU_AGES}),
    "demo_fasec": ("Live births by mother's age and newborn's sex", 2, {"age": MOTHERS, "sex": SEXES}),
    "migr_imm8": ("Immigration by age and sex", 7, {"agedef": DEFINITIONS, "age": EU_AGES, "sex": SEXES}),
    "migr_emi2": ("Emigration by age and sex", 3, {"age": EU_AGES, "agedef": DEFINITIONS, "sex": SEXES}),
}


def count(base, cell):
    """`base` in each finest cell, and more by one each year, with totals that add up."""
    year = int(cell.get("Ár") or cell["time"])
    parts = {"Aldur": 4, "age": 4, "Kyn": 2, "sex": 2, "Ríkisfang": 2}
    if cell.get("age") == "Unknown" or (year == 2000 and base == 10 and cell.get("age") == "Less than 1 year"):
        return None
    return (base + year - 2000) * math.prod(n for key, n in parts.items() if cell.get(key) == "Total")


def dataset(label, base, axes, sparse=False):
    values = [
        count(base, dict(zip(axes, cell, strict=True)))
        for cell in itertools.product(*(a.values() for a in axes.values()))
    ]
    return {
        "label": label,
        "id": list(axes),
        "size": [len(axis) for axis in axes.values()],
        "dimension": {key: {"category": {"index": list(axis), "label": axis}} for key, axis in axes.items()},
        "value": {at: value for at, value in enumerate(values) if value is not None} if sparse else values,
    }


class Office(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self):
        server, address = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        name, query = address.path.rpartition("/")[2], dict(parse_qsl(address.query))
        server.times.append(time.monotonic())
        recent = sum(then > server.times[-1] - server.config["timeWindow"] for then in server.times)
        if faults := server.faults.get(name):
            status, reply, *headers = faults.pop(0)
        elif name in EUROSTAT:
            status, reply, *headers = self.eurostat(name, query)
        elif recent > server.config["maxCalls"]:
            status, reply, *headers = 429, ""
        else:
            status, reply, *headers = self.iceland(name, body)
        server.log.append((name, status))
        if status is None:  # say nothing for a while, then hang up
            return server.closing.wait(reply)
        content = (reply if isinstance(reply, str) else json.dumps(reply)).encode("utf-8-sig")
        self.send_response(status)
        for header in [*headers, ("Content-Length", len(content))]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = answer

    def iceland(self, name, body):
        if name not in ICELAND:
            return 200, self.server.config
        base, axes = ICELAND[name]
        if not body:
            return 200, {"variables": [{"code": code, "values": list(axis)} for code, axis in axes.items()]}
        asked = {one["code"]: one["selection"]["values"] for one in json.loads(body)["query"]}
        axes = {code: {value: axis[value] for value in asked.get(code, axis)} for code, axis in reversed(axes.items())}
        sizes = list(map(len, axes.values()))
        if math.prod(sizes) > self.server.most_cells or sum(sizes) > self.server.config["maxValues"]:
            return 403, "<html>Forbidden</html>"
        return 200, dataset("Made up", base, axes)

    def eurostat(self, name, query):
        label, base, axes = EUROSTAT[name]
        first, last = int(query.get("sinceTimePeriod", 0)), int(query.get("untilTimePeriod", 9999))
        years = {str(year): str(year) for year in YEARS if first <= year <= last and query["geo"] == "SE"}
        if len(years) > self.server.most_years:
            queued = {
                "status": 413,
                "label": "ASYNCHRONOUS_RESPONSE. Your request will be treated asynchronously.",
            }
            return (413, {"error": [queued]}) if name == "demo_pjan" else (200, {"warning": queued})
        return 200, dataset(label, base, axes | {"geo": {"SE": "Sweden"}, "time": years}, sparse=True)


@pytest.fixture
def office(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Office) as server:
        server.url, server.closing = f"http://127.0.0.1:{server.server_port}/api", threading.Event()
        server.config = {"maxCells": 400, "maxValues": 5000, "maxCalls": 100, "timeWindow": 0.1}
        server.most_cells, server.most_years = 400, 100
        server.faults, server.log, server.times = {}, [], []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


def assert_icelandic(folder):
    data = bp.read_data(folder)
    assert data.population.sel(sex="male", age=15).values.tolist() == list(range(1000, 1012))
    assert data.births.sel(year=2003).sum() == 4 * 23
    assert data.migration.immigration.sel(year=2001, citizenship="foreign").sum() == 8 * 6


def test_iceland_is_fetched_within_the_stated_limits(office, run, tmp_path):
    office.config |= {"maxCalls": 3, "maxValues": 19}
    assert run("fetch", "iceland", "--url", office.url, "--out", tmp_path / "is")[0] == 0
    assert_icelandic(tmp_path / "is")
    assert {status for _, status in office.log} == {200}
    assert len(zipfile.ZipFile(tmp_path / "is" / "replies.zip").namelist()) == len(office.log) > 9
    assert all(
        part in (tmp_path / "is" / "SOURCES.md").read_text() for part in ["CC BY 4.0", str(datetime.date.today().year)]
    )
    assert [path.name for path in tmp_path.iterdir()] == ["is"]


def test_a_limit_that_is_not_stated_is_found_by_halving(office, tmp_path):
    del office.config["maxCells"]
    fetch("iceland", tmp_path / "is", url=office.url, patience=BRISK)
    assert ("MAN01401.px", 403) in office.log
    assert_icelandic(tmp_path / "is")


def test_passing_faults_are_waited_out(office, tmp_path):
    office.faults = {
        "MAN00101.px": [(429, "", ("Retry-After", "1")), (200, "<html>Maintenance</html>")],
        "MAN05221.px": [(503, ""), (None, 0)],
    }
    fetch("iceland", tmp_path / "is", url=office.url, patience=BRISK)
    refused = office.log.index(("MAN00101.px", 429))
    assert office.times[refused + 1] - office.times[refused] >= 1
    assert_icelandic(tmp_path / "is")


def test_a_failed_run_leaves_no_folder_and_is_resumed(office, tmp_path):
    office.faults = {"MAN05101.px": [(500, "")] * 3}
    with pytest.raises(bp.InputError, match="answered 500; stopped after 3 attempts"):
        fetch("iceland", tmp_path / "is", url=office.url, patience=BRISK)
    assert not (tmp_path / "is").exists()
    office.log.clear()
    fetch("iceland", tmp_path / "is", url=office.url, patience=BRISK)
    assert {name for name, _ in office.log} == {"MAN05101.px", "MAN01401.px"}
    assert_icelandic(tmp_path / "is")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((None, 30), "did not answer"),
        ((429, "", ("Retry-After", "86400")), "asks for a wait of 86,400 s"),
        ((400, {"error": [{"status": 400, "id": 150, "label": "INVALID_QUERY_DIMENSION"}]}), "INVALID_QUERY"),
        ((200, {"error": {"status": 404, "label": "No such data set"}}), "No such data set"),
        ((413, {"error": {"label": "ASYNCHRONOUS_RESPONSE"}}), "has queued the request; stopped after 2"),
    ],
)
def test_lasting_faults_end_the_run_and_change_nothing(office, denmark, contents, fault, message):
    office.faults, before = {"demo_pjan": [fault] * 50}, contents(denmark)
    patience = Patience(attempts=2, timeout=0.1 if fault[0] is None else 10, first_wait=0.01)
    with pytest.raises(bp.InputError, match=message):
        fetch("eurostat", denmark, "SE", office.url, patience=patience)
    assert contents(denmark) == before
    assert len(office.times) < 10


@pytest.mark.parametrize("most_years", [100, 7])
def test_eurostat_is_fetched_whole_or_in_parts(office, run, tmp_path, most_years):
    office.most_years = most_years
    status, said = run("fetch", "eurostat", "--country", "se", "--url", office.url, "--out", tmp_path / "se")
    assert (status, "Left out 2000" in said) == (0, True), said
    assert (len(office.log) == 5) == (most_years == 100)
    data = bp.read_data(tmp_path / "se")
    assert data.population.age.values.tolist() == [0, 1, 15, 50]
    assert data.deaths.sel(sex="male", age=0).values.tolist() == list(range(11, 22))
    assert data.births.sel(year=2000).sum() == data.births_by_sex.sel(year=2000).sum() == 37 * 4
    assert data.migration.sel(year=2000).sum().to_dataarray().values.tolist() == [8 * 7, 8 * 3]


def test_migration_is_optional(office, tmp_path):
    office.faults, said = {"migr_emi2": [(404, "")]}, []
    tables = fetch("eurostat", tmp_path / "se", "SE", office.url, patience=BRISK, progress=said.append)
    assert list(tables) == ["population", "deaths", "births", "births_by_sex"]
    assert "Recorded migration is left out" in said[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["eurostat", "--country", "ZZ"], "no numbers for ZZ"),
        (["eurostat", "--country", "Sweden"], "is not a country's code"),
        (["eurostat"], "--country SE"),
        (["island"], "Did you mean 'iceland'"),
    ],
)
def test_a_wrong_request_is_explained(office, run, tmp_path, arguments, message):
    status, said = run("fetch", *arguments, "--url", office.url, "--out", tmp_path / "out")
    assert (status, message in said, (tmp_path / "out").exists()) == (2, True, False)
