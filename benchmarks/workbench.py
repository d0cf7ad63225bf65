"""How long a committee waits: python benchmarks/workbench.py forecast/forecast.nc

It starts `bayespop explore`, and times the page in a Chromium that is already open, until the charts are drawn.
"""

import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from statistics import median

import psutil
from playwright.sync_api import sync_playwright

REPEATS = 3
TARGETS = {"start": 5, "first answer": 0.5, "full answer": 3}
# The button of each quantity, and a view that is scaled a little on each repeat, so that no answer is ever reused.
VIEWS = {"Fertility": (1.3, 1.5, 1.8), "Women's life expectancy": (85, 87, 89), "Net migration": (0, 9000, 20000)}
WATCH = """addEventListener("DOMContentLoaded", () => {
    window.seen = {};
    const note = () => (seen[document.body.dataset.status] = Date.now() / 1000);
    new MutationObserver(note).observe(document.body, { attributeFilter: ["data-status"] });
})"""
SUBMIT = "(form) => (window.seen = {}, form.requestSubmit(), Date.now() / 1000)"


class Stopwatch:
    """The page's own times, and the server's processor time, for each stage of an answer."""

    def __init__(self, page, server, rows):
        self.page, self.server, self.rows = page, server, rows

    def processor(self):
        return sum(self.server.cpu_times()[:2])

    def reached(self, status, label=None, since=(0, 0)):
        moment = self.page.wait_for_function(f"() => window.seen?.{status}", polling=10).json_value()
        if label:
            self.rows.setdefault(label, []).append((moment - since[0], self.processor() - since[1]))

    def submit(self, form, **fields):
        for name, value in fields.items():
            self.page.fill(f"{form} [name={name}]", f"{value:.6g}")
        processor = self.processor()
        return self.page.locator(form).evaluate(SUBMIT), processor

    def answer(self, what, since):
        self.reached("provisional", f"{what}: first answer", since)
        self.reached("final", f"{what}: full answer", since)

    def click(self, selector):
        self.page.evaluate("window.seen = {}")
        self.page.click(selector)
        self.reached("final")


def views(watch):
    def submit(numbers, factor):
        fields = dict(zip(("lower", "median", "upper"), (factor * number for number in numbers), strict=True))
        return watch.submit("#view-form", **fields)

    for label, numbers in VIEWS.items():
        watch.click(f'#drivers [data-key="{label}"]')
        for repeat in range(REPEATS):
            watch.answer(label, submit(numbers, 1 + repeat / 200))
    submit(numbers, 1.2)
    watch.reached("provisional")
    watch.answer("A change that cancels another", submit(numbers, 1.3))


def prior(watch):
    """Narrow the first prior a little, which reweighting can follow if the fit has converged."""
    watch.click("#tab-priors")
    lower, upper = (float(watch.page.input_value(f"#prior-form [name={name}]")) for name in ("lower", "upper"))
    for repeat in range(REPEATS):
        since = watch.submit("#prior-form", lower=lower + (upper - lower) * (repeat + 1) / 30, upper=upper)
        watch.page.wait_for_function("() => seen.provisional || seen.final", polling=10)
        if watch.page.is_visible("#offer"):
            return print(watch.page.inner_text("#offer span"))
        watch.answer("A prior", since)


@contextmanager
def served(browser, saved, rows):
    """Start the command, and time it to the first chart of a new page."""
    page = browser.new_page(viewport={"width": 1366, "height": 680}, bypass_csp=True)
    page.set_default_timeout(300_000)
    page.add_init_script(WATCH)
    command = [sys.executable, "-c", "from bayespop.cli import main; main()", "explore", saved, "--no-browser"]
    started = time.time()
    with page, psutil.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            watch = Stopwatch(page, server, rows)
            page.goto(re.search(r"http\S+", server.stdout.readline())[0], wait_until="commit")
            watch.reached("provisional", "From the command to the first chart: start", (started, 0))
            yield watch
        finally:
            server.terminate()


def main(saved):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        rows = {}
        for repeat in range(REPEATS):
            with served(browser, saved, rows) as watch:
                if repeat == REPEATS - 1:
                    watch.reached("final")
                    views(watch)
                    prior(watch)
                    held = watch.server.memory_info().rss / 1e9
                    print(f"{watch.page.inner_text('#status')}. The server holds {held:.1f} GB.\n")
    print("| What | Seconds | Target | The server's processor seconds |\n| --- | --- | --- | --- |")
    for label, times in rows.items():
        seconds, processor = map(median, zip(*times, strict=True))
        print(f"| {label} | {seconds:.2f} | {TARGETS[label.rpartition(': ')[2]]} | {processor:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1])
