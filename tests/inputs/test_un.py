"""`bayespop fetch un`, over real HTTP from a loopback server with simulated files and injected faults."""

import gzip
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from un_files import BY_AGE, DEATH_RATES, FERTILITY, people, write_files

import bayespop as bp
from bayespop.inputs.services import bulk, fetch
from bayespop.inputs.services.client import Patience
from bayespop.inputs.services.un_files import find_place

BRISK = Patience(attempts=3, timeout=10, first_wait=0.01)
PLACES = [
    (954, "Micronesia", "", ""),
    (904, "Latin America and the Caribbean", "", ""),
    (1830, "Latin America and the Caribbean", "", ""),
    (583, "Micronesia (Fed. States of)", "FSM", "FM"),
    (516, "Namibia", "NAM", "NA"),
    (344, "China, Hong Kong SAR", "HKG", "HK"),
    (410, "Republic of Korea", "KOR", "KR"),
    (408, "Dem. People's Republic of Korea", "PRK", "KP"),
    (384, "Côte d'Ivoire", "CIV", "CI"),
]
DEATHS = "WPP2024_DeathsBySingleAgeSex_Medium_1950-2023.csv.gz"
INDICATORS = "WPP2024_Demographic_Indicators_Medium.csv.gz"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("un"), PLACES, 2010, 2026)
    return folder


class Site(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        name = self.path.rpartition("/")[2]
        content, fault = (self.server.files / name).read_bytes(), (self.server.faults.get(name) or [None]).pop(0)
        start = int(self.headers["Range"][6:-1]) if self.headers["If-Range"] == '"1"' else 0
        self.server.log.append((name, start))
        self.send_response(fault if isinstance(fault, int) else 206 if start else 200)
        content = b"<html>Maintenance</html>" if fault == "html" else content[start:]
        if fault in (None, "cut", "html"):
            self.send_header("Content-Length", len(content))
            self.send_header("ETag", '"1"')
        self.end_headers()
        ends = {"cut": len(content) // 2, "unmarked cut": len(content) // 2}
        self.wfile.write(content[: content.rindex(b"\x1f\x8b\x08") if fault == "member lost" else ends.get(fault)])


@pytest.fixture
def site(files, monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(bulk, "user_cache_path", lambda name: tmp_path / "cache")
    with ThreadingHTTPServer(("127.0.0.1", 0), Site) as server:
        server.url, server.files, server.faults, server.log = f"http://127.0.0.1:{server.server_port}", files, {}, []
        server.cached = lambda: {path.name for path in tmp_path.glob("cache/**/*.gz*")}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def assert_simulated(folder, code):
    data, women = bp.read_data(folder), 1000 * people(code, 2023)
    assert (data.first_year, data.last_year, int(data.population.year[-1])) == (2010, 2023, 2024)
    assert (int(data.deaths.year[-1]), int(data.births.year[-1])) == (2023, 2023)
    np.testing.assert_allclose(data.population.sel(year=2023), [women, 1.05 * women], atol=0.501)
    np.testing.assert_allclose(data.deaths.sel(year=2023, sex="female"), DEATH_RATES * women, atol=0.501)
    births = [rate * women[age : age + 5].sum() for age, rate in FERTILITY.items()]
    np.testing.assert_allclose(data.births.sel(year=2023), births, atol=0.501)
    np.testing.assert_allclose(data.births_by_sex.sel(year=2023), sum(births) * np.array([100, 105]) / 205, atol=5)
    return data


def test_a_country_is_fetched_and_forecast_and_the_next_comes_from_the_cache(site, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, said = run("fetch", "un", "--country", "Hong Kong", "--url", site.url)
    assert (status, "Downloading deaths" in said, "Next: bayespop forecast un-hong-kong" in said) == (0, True, True)
    data = assert_simulated("un-hong-kong", 344)
    assert all(part in data.sources for part in ["CC BY 3.0 IGO", "China, Hong Kong SAR", "not registered"])
    forecast = bp.Model.load("hartmann-2004", "I").fit(data).forecast(horizon=2, draws=5, seed=1)
    assert forecast.quantity("population").year.values.tolist() == [2024, 2025, 2026]
    assert run("fetch", "un", "--country", "NA", "--url", site.url)[0] == 0
    assert_simulated("un-na", 516)
    assert len(site.log) == len(site.cached()) == 5


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("cote d’ivoire", 384),
        ("Ivory Coast", 384),
        (" kor ", 410),
        ("north-korea", 408),
        ("Micronesia", 583),
        ("954", 954),
    ],
)
def test_a_country_is_found_by_its_usual_names(files, name, code):
    assert find_place(files / INDICATORS, name).code == str(code)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Nambia", "Did you mean 'Namibia'"),
        ("Korea", "'Republic of Korea', \"Dem. People's"),
        ("Latin America and the Caribbean", r"\(904\).*\(1830\)"),
    ],
)
def test_a_doubtful_name_is_refused_after_the_smallest_file(site, tmp_path, name, message):
    with pytest.raises(bp.InputError, match=message):
        fetch("un", tmp_path / "out", name, site.url)
    assert site.log == [(INDICATORS, 0)]


def test_a_broken_download_goes_on_from_where_it_stopped(site, tmp_path):
    site.faults = {DEATHS: ["cut", 503], INDICATORS: ["html", "unmarked cut"]}
    fetch("un", tmp_path / "out", "CIV", site.url, patience=BRISK)
    half = (site.files / DEATHS).stat().st_size // 2
    assert [start for name, start in site.log if name == DEATHS] == [0, half, half]
    assert_simulated(tmp_path / "out", 384)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("cut", "did not send the whole file"),
        ("unmarked cut", "other than the whole file"),
        ("html", "other than the whole file"),
        ("member lost", "no rows for Côte d'Ivoire, so it was removed"),
        (404, "may have moved"),
    ],
)
def test_a_partial_download_is_never_kept(site, tmp_path, fault, message):
    site.faults = {DEATHS: [fault] * 3}
    with pytest.raises(bp.InputError, match=message):
        fetch("un", tmp_path / "out", "CIV", site.url, patience=BRISK)
    assert (site.cached(), (tmp_path / "out").exists()) == ({INDICATORS}, False)


def test_the_users_own_files_are_read_however_they_were_saved(files, run, tmp_path):
    own = shutil.copytree(files, tmp_path / "own")
    for name, encoding in ((DEATHS, "utf-16"), (INDICATORS, "cp1252")):
        text = gzip.decompress((own / name).read_bytes()).decode("utf-8-sig").replace(",", ";").replace(".", ",")
        (own / name).unlink()
        (own / name.removesuffix(".gz").lower()).write_bytes(
            f"A title\n\n{text}".replace("\n", "\r\n").encode(encoding)
        )
    assert run("fetch", "un", "--country", "Côte d'Ivoire", "--from", own, "--out", tmp_path / "out")[0] == 0
    assert_simulated(tmp_path / "out", 384)


def test_own_files_that_are_absent_or_cut_are_named_and_left_alone(files, run, tmp_path):
    own = shutil.copytree(files, tmp_path / "own")
    command = "fetch", "un", "--country", "CIV", "--from", own, "--out", tmp_path / "out"
    whole = (own / DEATHS).read_bytes()
    for content, message in ((whole[:-99], "damaged or cut short"), (gzip.decompress(whole)[:-999], "in 2023")):
        (own / DEATHS).write_bytes(content)
        status, said = run(*command)
        assert (status, message in said, (own / DEATHS).read_bytes() == content) == (2, True, True)
    (own / DEATHS).unlink()
    assert f"lacks {DEATHS}" in run(*command)[1]
    assert not (tmp_path / "out").exists()


def test_the_imitation_has_the_uns_headings(shared, files):
    for sample in (shared / "raw/offices").glob("WPP2024_*.head.csv"):
        real = sample.read_text("utf-8-sig").splitlines()[0]
        with gzip.open(files / sample.name.replace(".head.csv", ".csv.gz"), "rt", encoding="utf-8-sig") as file:
            ours = file.readline().strip()
        assert ours == real if real.startswith(BY_AGE) else set(ours.split(",")) < set(real.split(","))
