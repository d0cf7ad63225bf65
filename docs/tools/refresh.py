"""Follow the tutorials as a reader would, and put what they print and draw back into their pages.

    python docs/tools/refresh.py tutorial
    python docs/tools/refresh.py kenya --fetched FOLDER

Every `bayespop` command and Python block of the page is run, in an empty folder. A TOML block whose first
line is a comment with a file's name is saved under that name. A text block right after a command or Python
block is replaced by what that printed, and each picture that the page shows is copied to docs/images.
A block marked `shell` or `py` is left out.
It needs the `test` extra and Chromium, which takes the picture of the report.
"""

import argparse
import io
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^(```(sh|python|toml)\n(.*?)^```\n)(\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)


def run_commands(lines: str, fetched: Path | None) -> str:
    printed = ""
    for words in (shlex.split(line, comments=True) for line in lines.replace("\\\n", " ").splitlines()):
        if words[:2] == ["bayespop", "fetch"] and fetched:
            shutil.copytree(fetched, words[words.index("--out") + 1], copy_function=shutil.copyfile)
        elif words[:1] == ["bayespop"]:
            command = [shutil.which("bayespop", path=sysconfig.get_path("scripts")), *words[1:]]
            wide = os.environ | {"COLUMNS": "110"}
            printed += subprocess.run(command, env=wide, stdout=subprocess.PIPE, text=True, check=True).stdout
    return printed


def follow(page: str, fetched: Path | None) -> str:
    """The page with its quoted output made afresh, in the working folder."""
    namespace = {"__name__": "tutorial"}

    def refreshed(block: re.Match) -> str:
        whole, language, code, quoted = block.groups()
        with redirect_stdout(io.StringIO()) as printed:
            if language == "sh":
                print(run_commands(code, fetched))
            elif language == "python":
                exec(code, namespace)
            elif named := re.match(r"# (\S+\.toml)\n", code):
                Path(named[1]).write_text(code, encoding="utf-8")
        output = "\n".join(line.rstrip() for line in printed.getvalue().strip("\n").splitlines())
        return whole + (f"\n```text\n{output}\n```\n" if quoted else "")

    return BLOCK.sub(refreshed, page)


def photograph(report: Path, picture: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.set_viewport_size({"width": 1000, "height": 900})
        tab.goto(report.resolve().as_uri())
        tab.screenshot(path=picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("page", choices=["tutorial", "kenya"])
    parser.add_argument("--fetched", type=Path, help="a data folder that stands in for the page's download")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave the results there")
    given = parser.parse_args()
    path, fetched = DOCS / f"{given.page}.md", given.fetched and given.fetched.resolve()
    matplotlib.use("agg")
    if given.keep:
        given.keep.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(given.keep or scratch):
        page = follow(path.read_text(encoding="utf-8"), fetched)
        for name in re.findall(r"\]\(images/([^)]+)\)", page):
            if name.endswith("-report.png"):
                photograph(Path(name.removesuffix("-report.png"), "report.html"), DOCS / "images" / name)
            else:
                shutil.copyfile(next(Path().rglob(name)), DOCS / "images" / name)
    path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
