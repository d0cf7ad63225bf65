"""Coverage at each horizon, from the cases that the scoring script backtest.py has kept.

python benchmarks/by_horizon.py OUT
"""

import sys
from pathlib import Path

import pandas as pd

if __name__ == "__main__":
    scores = pd.concat(map(pd.read_csv, Path(sys.argv[1]).glob("*.csv")))
    print(scores.pivot_table(["in80", "in95"], "quantity", "horizon").round(2).to_string())
