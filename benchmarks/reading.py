"""How the time to read a long CSV file grows with its rows. The regions are copies of the example."""

import tempfile
import time
from pathlib import Path

import pandas as pd

from bayespop.files import shipped
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options

population = pd.read_csv(shipped("data") / "denmark" / "population.csv", dtype={"age": str})
with tempfile.TemporaryDirectory() as folder:
    for regions in (12, 120):
        table = pd.concat(population.assign(region=f"Region {number}") for number in range(regions))
        table.to_csv(path := Path(folder) / "population.csv", index=False)
        start = time.process_time()
        read_tables({"population": path}, Options())
        print(f"{len(table):>9,} rows: {time.process_time() - start:.1f} s of CPU")
