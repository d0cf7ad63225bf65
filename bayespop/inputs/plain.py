"""Small tables of the user's own, such as trajectories and official projections."""

import io
from pathlib import Path

import pandas as pd

from bayespop.inputs.text import read_text


def read_table(path: str | Path) -> pd.DataFrame:
    """A table with one row of headings: those in lower case, and columns of numbers parsed."""
    frame = pd.read_csv(io.StringIO(read_text(path)), sep=None, engine="python")
    return frame.rename(columns=lambda name: name.strip().lower())
