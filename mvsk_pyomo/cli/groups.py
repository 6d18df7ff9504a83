"""How options are declared: under a heading of the help, and in dataclasses that commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import typer
from typer.models import OptionInfo


def options_under(heading: str, show_default: bool = True) -> Callable[..., OptionInfo]:
    """A function that declares an option, to be listed under this heading in the help.

    It takes the help text, a placeholder for the value, and the flag. Typer makes the flag from
    the parameter's name, so give one only if it differs, or to spare a switch its --no- form.
    """

    def option(text: str, metavar: str = "", *flags: str) -> OptionInfo:
        return typer.Option(
            *flags, help=text, metavar=metavar, rich_help_panel=heading, show_default=show_default
        )

    return option


class HidesTypes:
    """A mixin for commands that keeps Python types out of `--help`.

    An option shows its placeholder. Typer's newer versions would still print a type beside an
    argument, and beside `--help` itself.
    """

    # The classes of the context and the parameters depend on the version of Typer.
    def get_params(self, ctx: Any) -> list[Any]:
        params: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if param.param_type_name == "argument":
                param.display_type_rich = lambda ctx: None
            elif param.name == "help":
                param.metavar = ""
        return params


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    groups: dict[str, type] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def expanded(**options: object) -> None:
        built = {
            name: group(**{key: options.pop(key) for key in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        command(**built, **options)

    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    expanded.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    )
    return expanded
