"""Run notebooks and save their outputs: `python notebooks/run.py [NAME ...]`, or all without a name."""

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from bayespop.files import replacing

FOLDER = Path(__file__).resolve().parent
_WARNING = re.compile(r"^.+?:\d+: (\w*Warning: .*)$", re.MULTILINE)


def run(path: Path) -> None:
    """Run one notebook in an empty folder. If a cell fails, the file stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, store_widget_state=False, coalesce_streams=True)
        # Figures are kept only under the kernel's own backend.
        client.execute(cwd=folder, env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _tidy(output)]
    with replacing(path) as draft:
        nbformat.write(notebook, draft)


def _tidy(output: nbformat.NotebookNode) -> bool:
    """Cut standard error down to its warnings, without their paths. False if nothing is left to show."""
    if output.get("name") == "stderr":
        output.text = "".join(f"{warning}\n" for warning in _WARNING.findall(output.text))
        return bool(output.text)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a notebook's path, or a part of its name")
    shipped, chosen = sorted(FOLDER.glob("*.ipynb")), []
    for name in parser.parse_args().names:
        matches = [Path(name)] if Path(name).is_file() else [path for path in shipped if name in path.name]
        chosen += matches or parser.error(f"no notebook matches '{name}': {', '.join(path.stem for path in shipped)}")
    for path in chosen or shipped:
        print(f"Running {path.name}", flush=True)
        try:
            run(path)
        except CellExecutionError as error:
            sys.exit(f"{path.name} failed, and was left as it was.\n{error}")


if __name__ == "__main__":
    main()
