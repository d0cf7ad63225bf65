"""Memory and CPU time of `bayespop fetch un`, on SIMULATED files as large as the UN's, served on loopback.

    python benchmarks/un_files.py [PLACES]

The UN's files hold about 555 places. The tests use the same imitation with a few.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

COMMON = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time"
)
BY_AGE = f"{COMMON},MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan"
AGES = np.arange(101)
DEATH_RATES = np.minimum(0.0004 + 0.00003 * np.exp(0.095 * AGES), 0.5)
FERTILITY = {10: 0.001, 15: 0.03, 20: 0.1, 25: 0.13, 30: 0.1, 35: 0.05, 40: 0.015, 45: 0.003, 50: 0.0002}
VARIANTS = ["High", "Medium", "Low", *(f"Scenario {number}" for number in range(15))]


def people(code, year):
    """Thousands of women by age, in a made-up stable population. Men are 5% more."""
    return (20 + code % 500) * np.exp(0.005 * (year - 1950 - AGES) - np.cumsum(DEATH_RATES) + DEATH_RATES)


def _by_age(rates, code, year):
    for age, women in enumerate((rates * people(code, year)).tolist()):
        label, span = ("100+", -1) if age == 100 else (age, 1)
        yield f"2,Medium,{year},{year},{label},{age},{span},{1.05 * women:.3f},{women:.3f},{2.05 * women:.3f}"


def _births(code, year):
    women = people(code, year)
    for number, variant in enumerate(VARIANTS):
        for age, rate in FERTILITY.items() if variant == "Medium" or year > 2022 else ():
            births = rate * women[age : age + 5].sum() * (1 if variant == "Medium" else 1.3)
            yield f"{number},{variant},{year},{year + 0.5},{age}-{age + 4},{age},5,{1000 * rate:.3f},0,{births:.3f}"


def write_files(folder, places, first_year=1950, last_year=2100):
    """The five files, with a gzip member for each place. A place is its number, name and two ISO codes."""
    past, future = range(first_year, 2024), range(2024, last_year + 1)
    stocks = f"{BY_AGE},PopMale,PopFemale,PopTotal"
    files = {
        "Population1JanuaryBySingleAgeSex_Medium_1950-2023": (stocks, past, partial(_by_age, 1)),
        "Population1JanuaryBySingleAgeSex_Medium_2024-2100": (stocks, future, partial(_by_age, 1)),
        "DeathsBySingleAgeSex_Medium_1950-2023": (
            f"{BY_AGE},DeathMale,DeathFemale,DeathTotal",
            past,
            partial(_by_age, DEATH_RATES),
        ),
        "Fertility_by_Age5": (f"{BY_AGE},ASFR,PASFR,Births", [*past, *future], _births),
        "Demographic_Indicators_Medium": (f"{COMMON},SRB", [*past, *future], lambda _, year: [f"2,Medium,{year},105"]),
    }
    for name, (headings, years, rows) in files.items():
        with open(folder / f"WPP2024_{name}.csv.gz", "wb") as file:
            file.write(gzip.compress(f"\ufeff{headings}\n".encode()))
            for code, place, iso3, iso2 in places:
                start = f',{code},,{iso3},{iso2},{code},4,{"Country/Area" if iso3 else "Region"},900,"{place}"'
                lines = "".join(f"{start},{row}\n" for year in years for row in rows(code, year))
                file.write(gzip.compress(lines.encode(), 1))


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def measure(label, arguments, cache):
    started = time.monotonic()
    command = [sys.executable, "-c", "from bayespop.cli import main; main()", "fetch", "un", *map(str, arguments)]
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "no_proxy": "127.0.0.1"}
    _, status, used = os.wait4(subprocess.Popen(command, env=environment).pid, 0)
    assert status == 0
    seconds = used.ru_utime + used.ru_stime
    print(f"{label}: {used.ru_maxrss / 1024:.0f} MB, {seconds:.0f} s of CPU, {time.monotonic() - started:.0f} s in all")


def main(count=555):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, [(code, f"Simulated place {code}", f"S{code:02}", "") for code in range(1, count + 1)])
        for path in sorted(folder.iterdir()):
            print(f"{path.name}: {path.stat().st_size / 1e6:.0f} MB")
        with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            where = ["--url", f"http://127.0.0.1:{server.server_port}", "--out", folder / "data"]
            measure("Downloaded", ["--country", count, *where], folder / "cache")
            measure("From the cache", ["--country", 1, *where], folder / "cache")
            server.shutdown()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
