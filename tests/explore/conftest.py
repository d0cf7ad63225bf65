from threading import Thread

import pytest

import bayespop as bp

for package in ("cachetools", "flask", "plotly", "tomlkit", "waitress"):
    pytest.importorskip(package, reason="needs the explore extra")


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """200 paths for 2013-2032 from a small model that converges. Only its migration is sampled."""
    fertility = {"model": "barrier-walk", "barriers": [1, 2.6], "priors": {"step": 0.05}}
    model = bp.Model(fertility=fertility, mortality={"model": "constant"}, migration={"model": "ar1"})
    fit = model.fit(bp.example(), seed=3, workers=1)
    assert not fit.problems
    fit.forecast(20, 200, seed=7, workers=1).save(path := tmp_path_factory.mktemp("saved") / "forecast.nc")
    return path


@pytest.fixture(scope="session")
def library(saved):
    """The library's own forecast under some views, at the saved size and seed."""
    fit = bp.load(saved).fit
    return lambda *views, draws=200: fit.forecast(20, draws, 7, assumptions=views, workers=1)


@pytest.fixture
def bench(saved):
    from bayespop.explore.server import open_workbench

    before = saved.read_bytes()
    yield (bench := open_workbench(saved, workers=1))
    bench.close()
    assert saved.read_bytes() == before


@pytest.fixture
def server(bench):
    """The workbench on a free port of the loopback address."""
    from bayespop.explore.server import Server

    server = Server(lambda: bench, "Denmark")
    (thread := Thread(target=server.run, daemon=True)).start()
    yield server
    server.stop()
    thread.join()


class Page:
    """Asks what the page asks, without a browser or a socket."""

    def __init__(self, bench):
        from bayespop.explore.app import create_app

        self.client = create_app(bench, bench.engine.saved.data.name, "token").test_client()

    def get(self, path, **query):
        return self.client.get(path, query_string={"token": "token"} | query)

    def panel(self, which, /, **query):
        response = self.get(f"/api/panel/{which}", **{"scenario": 1, "full": True} | query)
        assert response.status_code == 200, response.json
        return response.json

    def change(self, action, status=200, **fields):
        fields = fields if action in ("undo", "redo", "cancel_refit") else {"scenario": 1} | fields
        response = self.client.post("/api/change?token=token", json={"action": action} | fields)
        assert response.status_code == status, response.json
        return response.json

    def view(self, lower, median, upper, **more):
        fields = {"quantity": "tfr", "mode": "replace", "year": 2030, "lower": lower, "median": median, "upper": upper}
        return self.change("set_view", **fields | more)


@pytest.fixture
def open_page():
    return Page


@pytest.fixture
def page(bench):
    return Page(bench)
