import ast
from pathlib import Path

import bayespop as bp

# From the data to the command line. A module that is not named serves all, and may import only its like.
LAYERS = ["demography", "inputs", "spec", "processes", "components", "model", "fit", "sampling", "projection"]
LAYERS += ["results", "forecast", "evaluation", "report", "plots", "cli"]
PACKAGE = Path(bp.__file__).parent


def layer(module):
    return LAYERS.index(name) if (name := [*module.split("."), ""][1]) in LAYERS else -1


def imports():
    """Each module with what it imports on loading. Imports inside a function, as in `Fit.forecast`, may look ahead."""
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)


def test_imports_go_one_way():
    ours = [(module, name) for module, name in imports() if name.startswith("bayespop.")]
    assert ours and [(module, name) for module, name in ours if layer(name) > layer(module)] == []


def test_only_the_backend_loads_the_sampling_libraries():
    heavy = {module for module, name in imports() if name.split(".")[0] in ("pymc", "pytensor", "jax", "nutpie")}
    assert {module.rpartition(".")[0] for module in heavy} == {"bayespop.sampling.backend"}
