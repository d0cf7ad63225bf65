"""Print the papers' published figures beside bayespop's. The pages in docs/papers explain the gaps.

python benchmarks/papers/reproduce.py DATA_ROOT [PAPER...]

DATA_ROOT holds the data folders australia, iceland, norway and sweden.
"""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from bayespop.errors import InputError, did_you_mean

PAPERS = {"hyndman-booth": "australia", "keilman": "norway", "hartmann": "sweden"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data_root", type=Path, metavar="DATA_ROOT")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; all by default")
    arguments = parser.parse_args()
    papers = arguments.papers or list(PAPERS)
    for paper in papers:  # before minutes are spent on the first
        if paper not in PAPERS:
            parser.error(f"There is no paper '{paper}'. {did_you_mean(paper, PAPERS)}")
        if not (folder := arguments.data_root / PAPERS[paper]).is_dir():
            parser.error(f"{paper} needs the data folder {folder}, which is not there.")
    for paper in papers:
        rows = import_module(paper.replace("-", "_")).rows(arguments.data_root)
        print(f"## {paper}\n\n| Figure | Published | Ours |\n| --- | --- | --- |")
        print("".join(f"| {' | '.join(row)} |\n" for row in rows), flush=True)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
