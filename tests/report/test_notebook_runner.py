import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("nbclient", reason="needs the notebooks extra")
nbformat = pytest.importorskip("nbformat")

RUN = Path(__file__).parents[2] / "notebooks" / "run.py"


def test_outputs_are_saved_without_paths_or_noise_and_a_failure_changes_nothing(tmp_path):
    noisy = "import sys, warnings\nprint('50% done', file=sys.stderr)\nwarnings.warn('take care')\n6 * 7"
    good, bad = tmp_path / "good.ipynb", tmp_path / "bad.ipynb"
    for path, source in ((good, noisy), (bad, "1 / 0")):
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    before = bad.read_bytes()
    result = subprocess.run([sys.executable, RUN, good, bad], capture_output=True, text=True)
    warning, answer = nbformat.read(good, 4).cells[0].outputs
    assert (warning.text, answer.data["text/plain"]) == ("UserWarning: take care\n", "42")
    assert result.returncode == 1
    assert "bad.ipynb failed" in result.stderr
    assert bad.read_bytes() == before
