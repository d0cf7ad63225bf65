import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import bayespop as bp

# From the data to the command line. A module that is not named serves all, and may import only its like.
LAYERS = ["demography", "inputs", "spec", "processes", "components", "sampling", "projection", "results"]
LAYERS += [
    "evaluation",
    "report",
    "plots",
    "forecast",
    "fit",
    "model",
    "saved",
    "comparison",
    "learning",
    "explore",
    "cli",
]
PACKAGE = Path(bp.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}


def layer(module):
    return LAYERS.index(name) if (name := [*module.split("."), ""][1]) in LAYERS else -1


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "A relative import would escape these tests."
            for alias in node.names:
                if node.module == "bayespop" and alias.name in bp._HOMES:
                    yield f"bayespop.{bp._HOMES[alias.name]}"
                else:
                    yield name if (name := f"{node.module}.{alias.name}") in MODULES else node.module


# Imports inside functions and under TYPE_CHECKING count too.
GRAPH = {module: set(imported(ast.walk(tree))) & set(MODULES) for module, tree in MODULES.items()}


def test_imports_go_one_way():
    assert "bayespop.report.html" in GRAPH["bayespop.forecast"]  # an import inside a method
    assert [(module, name) for module, names in GRAPH.items() for name in names if layer(name) > layer(module)] == []


def test_no_import_runs_in_a_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(MODULES)  # raises, naming the circle


def test_only_the_backend_loads_the_sampling_libraries():
    libraries = {"pymc", "pytensor", "jax", "nutpie"}
    heavy = {
        module for module, tree in MODULES.items() if libraries & {name.split(".")[0] for name in imported(tree.body)}
    }
    assert heavy and all(module.startswith("bayespop.sampling.backend") for module in heavy)


def test_the_public_values_load_no_sampling_or_plotting_library():
    code = "import sys, bayespop as bp; bp.load, bp.compare, bp.Model(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymc", "pytensor", "jax", "nutpie", "matplotlib"} & set(loaded)


def test_all_that_users_get_back_has_the_public_methods(fit, tmp_path):
    fit.forecast(2, 10, seed=1, assumptions=[], workers=1).save(tmp_path / "forecast.nc")
    loaded = bp.load(tmp_path / "forecast.nc")
    refit = loaded.fit.model.replace(name="again").fit(fit.data, reuse=loaded.fit, workers=1)
    compared = bp.compare([fit.model, refit.model], fit, 2, 10, workers=1)
    for forecast in (loaded, refit.forecast(2, 10, workers=1), *compared.forecasts.values()):
        assert (type(forecast), type(forecast.fit), type(forecast.fit.model)) == (bp.Forecast, bp.Fit, bp.Model)
