from dataclasses import replace

import matplotlib
import pytest

import bayespop as bp

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def small(fit):
    """Enough for tests of words and layout."""
    return fit.forecast(horizon=6, draws=40, seed=2)


@pytest.fixture(scope="session")
def fixed():
    """A fit with nothing estimated, no chance and no migration, whose ages end at 80."""
    return bp.Model.load("hartmann-2004", "I").replace(projection={"max_age": 80}).fit(bp.example(), seed=1)


@pytest.fixture(scope="session")
def markup():
    """A name that a page or Matplotlib could take for something else."""
    return "</script></title><b id=\"stray\">Þórs & 'Co'</b> $x^$ {{ 7 * 7 }}"


@pytest.fixture(scope="session")
def oddly_named(small, markup):
    """A forecast with that name wherever a user can write."""
    sources = f"# {markup}\n\n![logo](logo.png) <img src=logo.png>\n\n| File |\n| --- |\n| `{markup}` |"
    data = replace(small.fit.data, name=markup, sources=sources)
    model = small.fit.model.replace(name=markup, description=markup)
    return replace(small, fit=replace(small.fit, data=data, model=model), notes=(markup,))
