"""The `bayespop` command. Command modules import the heavy libraries only when they run."""

import sys
from importlib import import_module

import typer

from bayespop import __version__
from bayespop.errors import InputError

# Command name: its module here, which holds a function `command`.
COMMANDS = {
    "forecast": "forecast",
    "summary": "summary",
    "ardl": "ardl",
    "report": "report",
    "compare": "compare",
    "experiment": "experiment",
    "diagnose": "diagnose",
    "backtest": "backtest",
    "import": "import_",
    "check": "check",
    "fetch": "fetch",
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name, _module in COMMANDS.items():
    app.command(_name)(import_module(f"bayespop.cli.{_module}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayespop {__version__}")
        raise typer.Exit


@app.callback()
def _bayespop(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Bayesian population forecasts by age and sex."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    try:
        app(arguments, prog_name="bayespop")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
