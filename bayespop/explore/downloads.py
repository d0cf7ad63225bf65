"""What a meeting takes away: a scenario's model file, tables and report."""

from __future__ import annotations

import shlex
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit
from werkzeug.utils import secure_filename

from bayespop.explore.scenarios import Scenario
from bayespop.explore.workbench import Workbench
from bayespop.inputs.export import write_table
from bayespop.results.exports import export
from bayespop.sampling.planning import REWEIGHTED

ENDINGS = {"model": ".toml", "csv": ".csv", "xlsx": ".xlsx", "report": ".html"}


def stem(scenario: Scenario) -> str:
    """A file name that any shell and system takes. Its prefix keeps `--out` off the saved forecast's usual folder."""
    name = secure_filename(scenario.name).replace("_", "-").lower().removeprefix("scenario-")
    return f"scenario-{name or scenario.id}"


def command(bench: Workbench, scenario: Scenario) -> str:
    """The command that gives the page's numbers from the model file."""
    engine, name = bench.engine, stem(scenario)
    words = ["bayespop", "forecast", bench.source, "--model", f"{name}.toml"]
    words += ["--horizon", str(engine.horizon), "--draws", str(engine.draws), "--seed", str(engine.seed)]
    words += ["--reweight"] * any(REWEIGHTED in tree.attrs for tree in engine.fit(scenario.model).posteriors.values())
    return "".join(letter if letter.isprintable() else "?" for letter in shlex.join([*words, "--out", name]))


def model_file(bench: Workbench, scenario: Scenario) -> str:
    """Every setting is written out, so that the file keeps its meaning when the defaults change."""
    document = tomlkit.document()
    document.add(tomlkit.comment("A scenario from the workbench. This command gives its numbers again:"))
    document.add(tomlkit.comment(f"  {command(bench, scenario)}"))
    document["name"] = scenario.name
    if views := [_view(view.model_dump(mode="json", exclude_defaults=True)) for view in scenario.model.assumptions]:
        document["assumptions"] = views
    left_out = {"name", "description", "assumptions", "variants"}
    document.update(_with_inline_priors(scenario.model.model_dump(mode="json", exclude=left_out, exclude_none=True)))
    return tomlkit.dumps(document)


def _view(stated: dict[str, Any]) -> dict[str, Any]:
    stated.pop("file", None)  # its numbers are in `values`
    single = {key: stated[key][0] for key in ("year", "median", "interval") if len(stated.get(key, ())) == 1}
    return stated | single | {"mode": stated.get("mode", "replace")}


def _with_inline_priors(settings: Any) -> Any:
    if not isinstance(settings, dict):
        return settings
    if "distribution" not in settings:
        return {key: _with_inline_priors(value) for key, value in settings.items()}
    table = tomlkit.inline_table()
    table.update(settings)
    return table


def content(bench: Workbench, scenario: Scenario, what: str) -> bytes:
    """One of `ENDINGS`, from the full forecast."""
    if what == "model":
        return model_file(bench, scenario).encode()
    forecast = bench.engine.forecast(scenario, full=True)
    named = replace(forecast.fit, model=scenario.model.model_copy(update={"name": scenario.name}))
    forecast = replace(forecast, fit=named)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"download{ENDINGS[what]}")
        if what == "report":
            forecast.report(path, command(bench, scenario))
        elif what == "xlsx":
            export(forecast, path, None, None)
        else:
            write_table(forecast.summary().round(4), path)
        return path.read_bytes()
