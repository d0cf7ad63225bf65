"""A warning for an option that is given twice where it takes one value, since only the last is used."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from bayespop.cli.terminal import warn


class Command(TyperCommand):
    """A command that drops no option without a word. It goes on, as scripts append an option to overrule one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple and not getattr(option, "is_flag", False):
                last = values[option.name]
                warn(f"{option.opts[0]} takes one value but is given {times} times. Only the last, {last}, is used.")
        return super().parse_args(ctx, args)
