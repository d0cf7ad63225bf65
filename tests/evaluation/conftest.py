import os
import time
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import bayespop as bp
from bayespop.inputs import arrays


@pytest.fixture(scope="session")
def data():
    return bp.example()


@pytest.fixture(scope="session")
def toy():
    """A model with nothing to estimate. Its classes are local, so they reach workers as a notebook's would."""

    home = os.getpid()

    def walk(posterior, horizon, rng, scale):
        return scale * rng.standard_normal((posterior.sizes["draw"], horizon)).cumsum(1)

    class Fertility(bp.Component):
        kind: ClassVar[str] = "fertility"
        model: ClassVar[str] = "toy_walk"
        scale: float = 0.03
        fails_at: int = 0
        gate: str = ""  # a folder: each job in a worker signs in there, and waits for the file `open`

        def check(self, data):
            if self.gate and os.getpid() != home:
                Path(self.gate, f"{os.getpid()}.{data.last_year}.started").touch()
                for _ in range(6000):
                    if Path(self.gate, "open").exists():
                        break
                    time.sleep(0.05)

        def build(self, data):
            if data.last_year == self.fails_at:
                raise ArithmeticError("This year is cursed.")

        def simulate(self, posterior, data, horizon, rng):
            # Whatever lies at the end of the tables is used, so that any later data would show.
            recent = arrays.births(data).rates.mean(0)
            return recent * np.exp(walk(posterior, horizon, rng, self.scale))[..., None]

    class Mortality(bp.Component):
        kind: ClassVar[str] = "mortality"
        model: ClassVar[str] = "toy_walk"

        def build(self, data):
            return None

        def simulate(self, posterior, data, horizon, rng):
            return arrays.deaths(data).rates[-3:].mean(0) * np.exp(walk(posterior, horizon, rng, 0.03))[..., None, None]

    class Migration(bp.Component):
        kind: ClassVar[str] = "migration"
        model: ClassVar[str] = "toy_walk"

        def build(self, data):
            return None

        def simulate(self, posterior, data, horizon, rng):
            extra = 0 if data.covariates is None else float(data.covariates.wages[-1])
            return arrays.net_migration(data).values[-1] + extra + walk(posterior, horizon, rng, 10)[..., None, None]

    return bp.Model(name="toy", fertility=Fertility(), mortality=Mortality(), migration=Migration())


@pytest.fixture
def toy_file(toy, tmp_path):
    """Write the toy as a model file, with these settings for its fertility."""

    def write(**settings):
        path = tmp_path / "toy.toml"
        tables = [f'[{kind}]\nmodel = "toy_walk"' for kind in ("mortality", "migration", "fertility")]
        path.write_text("\n".join([*tables, *(f"{key} = {value!r}" for key, value in settings.items())]))
        return path

    return write
