"""The entry point: the list of commands, and errors as one message and an exit code."""

import sys
import warnings

import typer

from mvsk_pyomo.cli.inspect import inspect
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(inspect)


@app.callback()
def _root() -> None:
    """Portfolios that weigh mean, variance, skewness and kurtosis."""


def main() -> None:
    warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
    try:
        app()
    except MVSKError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 4)
