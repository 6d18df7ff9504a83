"""A warning for a flag that takes one value and was given several. Only the last one counts."""

import copy
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperOption


class WarnsOfRepeats(TyperCommand):
    """The class of every command, so that a new flag needs no check of its own."""

    # The context's class is Click's or Typer's own, depending on the version of Typer.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        rest = super().parse_args(ctx, list(args))  # the parser empties the list that it is given
        for text in self._repeats(ctx, list(args)):
            from mvsk_pyomo.data.phrases import warn

            warn(text)
        return rest

    def _repeats(self, ctx: Any, args: list[str]) -> Iterator[str]:
        """Parse the line again, with a copy of the command in which every flag keeps all values."""
        twin = copy.copy(self)
        twin.params = [copy.copy(param) for param in self.params]
        single = [p for p in twin.params if isinstance(p, TyperOption) and not p.multiple]
        for option in single:
            option.multiple = True
        given = twin.make_parser(ctx).parse_args(args=args)[0]
        for option in single:
            values = given.get(option.name or "")
            if isinstance(values, list) and len(set(values)) > 1:
                last = _as_typed(option, values[-1])
                lost = [_as_typed(option, v) for v in dict.fromkeys(values) if v != values[-1]]
                yield (
                    f"Only the last {'/'.join([*option.opts, *option.secondary_opts])} counts in "
                    f"{self.name}, so it uses {last} and ignores {' and '.join(lost)}. Give the "
                    "flag once, or run the command once for each."
                )


def _as_typed(option: TyperOption, value: object) -> str:
    if option.is_flag:
        return (option.opts if value else option.secondary_opts)[0]
    return f"{option.opts[0]} {value}"
