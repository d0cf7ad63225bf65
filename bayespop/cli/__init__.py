"""The `bayespop` command. Command modules import the heavy libraries only when they run."""

import re
import sys
from importlib import import_module
from os.path import expanduser

import typer

from bayespop import __version__
from bayespop.cli.repeats import Command
from bayespop.cli.system import print_any_letter, tidying_when_ended
from bayespop.errors import InputError

# Command name: its module here, which holds a function `command`.
COMMANDS = {
    "forecast": "forecast",
    "summary": "summary",
    "export": "export",
    "ardl": "ardl",
    "report": "report",
    "explore": "explore",
    "compare": "compare",
    "experiment": "experiment",
    "diagnose": "diagnose",
    "backtest": "backtest",
    "learn": "learn",
    "import": "import_",
    "check": "check",
    "fetch": "fetch",
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name, _module in COMMANDS.items():
    app.command(_name, cls=Command)(import_module(f"bayespop.cli.{_module}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayespop {__version__}")
        raise typer.Exit


@app.callback()
def _bayespop(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Bayesian population forecasts by age and sex."""


def _with_home(argument: str) -> str:
    """Shells leave the ~ in `--out=~/x` as it is. All parts of a command must take it for the same folder."""
    return re.sub(r"^(--[\w-]+=)?(~.*)", lambda match: (match[1] or "") + expanduser(match[2]), argument)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    if arguments is None:  # Typer must read them itself, or it would not expand wildcards on Windows
        sys.argv[1:] = map(_with_home, sys.argv[1:])
    print_any_letter()
    try:
        with tidying_when_ended():
            app(arguments and list(map(_with_home, arguments)), prog_name="bayespop")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
