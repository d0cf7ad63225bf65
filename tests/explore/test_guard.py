"""The workbench's own server, on the loopback address, as another user or another site would meet it."""

import socket
from urllib.parse import urlsplit

import httpx
import pytest

import bayespop as bp
from bayespop.explore.server import Server

RENAME = {"action": "rename", "scenario": 1, "name": "Changed"}
PATHS = ["/", "/static/main.js", "/static/plotly.js", "/api/state", "/api/panel/views", "/download/1/model", "/other"]


@pytest.fixture
def client(server):
    address = httpx.URL(server.address)
    with httpx.Client(base_url=address.copy_with(query=None), params=address.params, trust_env=False) as client:
        yield client


def test_it_listens_on_loopback_alone_and_a_taken_port_is_named(server, bench):
    address = urlsplit(server.address)
    assert server.listener.getsockname() == ("127.0.0.1", address.port)
    with pytest.raises(bp.InputError, match=f"Port {address.port} cannot be used"):
        Server(lambda: bench, "Denmark", address.port)


def test_everything_needs_the_token(client, bench):
    token = client.params["token"]
    assert len(token) >= 32
    for wrong in ({}, {"token": ""}, {"token": token[:-1]}, {"token": "æ" + token}):
        client.params = wrong
        assert {client.get(path).status_code for path in PATHS} == {403}
        assert client.post("/api/change", json=RENAME).status_code == 403
        assert "denmark" not in client.get("/").text.lower()
    assert bench.history.current.name == "Scenario 1"


def test_another_host_or_origin_is_refused_even_with_the_token(client, bench):
    port = client.base_url.port
    foreign = [{"Host": f"example.org:{port}"}, {"Host": "127.0.0.1:1"}, {"Host": f"localhost.example.org:{port}"}]
    foreign += [{"Origin": origin} for origin in ("http://example.org", "null", f"http://127.0.0.1:{port + 1}")]
    for headers in foreign:
        assert client.get("/api/state", headers=headers).status_code == 403
        assert client.post("/api/change", json=RENAME, headers=headers).status_code == 403
    assert bench.history.current.name == "Scenario 1"
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert client.post("/api/change", json=RENAME, headers=own).json()["scenarios"][0]["name"] == "Changed"


def test_the_page_may_load_nothing_from_elsewhere(client):
    headers = client.get("/").headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert headers["Referrer-Policy"] == "same-origin"
    assert "Access-Control-Allow-Origin" not in headers


def test_no_request_names_a_file_or_code(client, saved):
    view = {"action": "set_view", "scenario": 1, "quantity": "tfr", "mode": "replace", "year": 2030}
    view |= {"lower": 1.4, "median": 1.5, "upper": 1.7}
    prior = {"action": "refit", "scenario": 1, "kind": "migration", "name": "mean_rate"}
    for change in (view | {"file": str(saved)}, view | {"mode": "path"}, prior | {"model": "mine:Model"}):
        assert client.post("/api/change", json=change).status_code == 422
    assert "no component 'sampler'" in client.post("/api/change", json=prior | {"kind": "sampler"}).json()["error"]
    assert client.get("/api/panel/population", params={"scenario": 1, "weights": str(saved)}).status_code == 422
    for path in ("/static/..%2Fapp.py", "/static/app.py", "/download/1/forecast.nc"):
        assert client.get(path).status_code == 404


def test_sizes_are_limited_and_only_json_is_taken(client):
    with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:  # refused on its length alone
        request = f"POST /api/change?{client.params} HTTP/1.1\r\nHost: {client.base_url.netloc.decode()}\r\n"
        connection.sendall(f"{request}Content-Type: application/json\r\nContent-Length: 20000\r\n\r\n".encode())
        assert b" 413 " in connection.recv(100)
    assert client.post("/api/change", data=RENAME).status_code == 415
    for body in (b"", b"[1", b"[" * 5000, b'{"action": "rename", "scenario": 1, "name": "\xff"}', b'{"action": 1}'):
        assert client.post("/api/change", content=body, headers={"Content-Type": "application/json"}).status_code == 422
    assert client.get("/api/panel/chance", params={"scenario": 1, "amount": "9" * 201}).status_code == 422
