import pytest


@pytest.fixture(scope="session")
def small(fit):
    """60 paths from 2013 to 2025."""
    return fit.forecast(horizon=12, draws=60, seed=3, workers=1)
