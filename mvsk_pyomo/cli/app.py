"""The entry point: the list of commands, and errors as one message and an exit code."""

import io
import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer
from typer.core import TyperGroup

from mvsk_pyomo import __version__
from mvsk_pyomo.cli import commands
from mvsk_pyomo.cli.groups import HidesTypes
from mvsk_pyomo.cli.inspect import inspect
from mvsk_pyomo.cli.output_options import BAD_INPUT, INFEASIBLE, INTERRUPTED, STOPPED_SHORT
from mvsk_pyomo.cli.repeats import WarnsOfRepeats
from mvsk_pyomo.cli.side_by_side import side_by_side
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError
from mvsk_pyomo.output.text import plain


class _Root(HidesTypes, TyperGroup):
    pass


class _Command(HidesTypes, WarnsOfRepeats):
    pass


app = typer.Typer(
    cls=_Root,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    epilog="Try: mvsk solve --example",
)
for _command in (
    commands.solve,
    side_by_side,
    commands.compare,
    commands.frontier,
    commands.tilt,
    commands.backtest,
    commands.export,
    inspect,
):
    app.command(cls=_Command)(_command)


def _version(asked: bool) -> None:
    if asked:
        from mvsk_solvers.backends.ipopt import Ipopt
        from mvsk_solvers.errors import SolverUnavailableError

        try:
            print(f"mvsk-pyomo {__version__}, with {Ipopt().version()}")
        except SolverUnavailableError as error:
            print(f"mvsk-pyomo {__version__}. {error}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_version, help="Show this version, and IPOPT's.", metavar=""
        ),
    ] = False,
) -> None:
    """Portfolios that weigh mean, variance, skewness and kurtosis."""


def _fail(message: object, code: int) -> NoReturn:
    lines = str(message).split("\n")  # a refusal may end in the lines of a layout
    print("Error: " + "\n".join(map(plain, lines)), file=sys.stderr)
    sys.exit(code)


def main() -> None:
    warnings.showwarning = lambda message, *_: print(f"Warning: {plain(message)}", file=sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack a name's letters
        sys.stdout.reconfigure(errors="replace")
    try:
        app()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        _fail(error, BAD_INPUT)
    except InfeasibleError as error:
        _fail(error, INFEASIBLE)
    except MVSKError as error:
        _fail(error, STOPPED_SHORT)
    except MemoryError:
        _fail("Out of memory. Use the method auto, or fewer assets or periods.", STOPPED_SHORT)
    except Exception as error:
        if os.environ.get("MVSK_DEBUG"):
            raise
        _fail(
            f"A bug: {error!r}. Please report it; MVSK_DEBUG=1 shows the traceback.", STOPPED_SHORT
        )
