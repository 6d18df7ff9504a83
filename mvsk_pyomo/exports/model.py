"""The whole algebraic model, in memory or in a file for other systems."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn.plugins.nl_writer import NLWriter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.exports.gams import write_gams
from mvsk_pyomo.exports.lp import require_quadratic, write_lp
from mvsk_pyomo.exports.qcqp import convex_qcqp
from mvsk_pyomo.models.portfolio import write_model
from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import suffix_among
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_solvers.compiler.model import require_algebraic
from mvsk_solvers.errors import ModelError
from mvsk_solvers.pyomo_types import Model

_SETS = (pyo.SOSConstraint,)
# So that each weight is in the file, under its own name and in its own unit.
_AS_WRITTEN = {"symbolic_solver_labels": True, "linear_presolve": False, "scale_model": False}
_WRITERS: dict[str, Callable[..., object]] = {
    ".nl": partial(NLWriter().write, **_AS_WRITTEN),
    ".gms": write_gams,
    ".lp": write_lp,
}
SUFFIXES = tuple(_WRITERS)


def build_model(problem: Problem) -> Model:
    """Build the problem as a plain algebraic Pyomo model, for any Pyomo solver or writer.

    Parameters
    ----------
    problem
        The `Problem` to build.

    Returns
    -------
    ConcreteModel
        A new model, which is yours to change. The weights are `x[asset]`, and `objective` is in
        the units of `Result.objective`. That may be as small as 1e-4, so tighten your solver's
        tolerances or scale it. `MaxAssets` and `MinHolding` bring binary variables.

    Raises
    ------
    InputError
        If `problem` is not a `Problem`, or one of its constraints cannot be written.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> from mvsk_solvers import solve_model
    >>> returns = mvsk.example_returns().iloc[-52:, :3]
    >>> model = mvsk.build_model(mvsk.Problem(returns, goal="variance"))
    >>> print(solve_model(model).status)
    converged
    >>> {asset: round(model.x[asset].value, 2) for asset in returns}
    {'Equity A': 0.09, 'Equity B': 0.0, 'Equity C': 0.91}
    """
    model = _as_solved(problem)
    if problem.goal.squared:
        model.objective.expr = pyo.sqrt(model.objective.expr)
    return model


def _as_solved(problem: Problem) -> Model:
    instance = require_problem(problem).prepared.instance
    return write_model(instance, instance.constraints, algebraic=True).model


def export_model(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the problem's algebraic model to a file, for other solvers.

    The file is written whole or not at all. The ending of its name chooses the format:

    - `.nl` is for AMPL solvers. The names go in `.col` and `.row` files beside it.
    - `.gms` is for GAMS. It begins with a key from its variables to the assets.
    - `.lp` is CPLEX's format, with the same key, for a model of degree 2 at most. A convex
      preference on the sample or on weighted periods is written as a convex QCQP, with binary
      variables for `MaxAssets` and `MinHolding`. For the goal "tracking-error" the file holds the
      square of the objective.

    Parameters
    ----------
    problem
        The `Problem` to write.
    path
        The file to write. One that exists is replaced.

    Raises
    ------
    InputError
        If the ending is unknown, the format cannot hold the model, or the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> mvsk.export_model(mvsk.Problem(mvsk.example_returns().iloc[-52:]), "portfolio.nl")
    >>> sorted(path.name for path in Path().glob("portfolio.*"))
    ['portfolio.col', 'portfolio.nl', 'portfolio.row']
    """
    if suffix_among(Path(path), SUFFIXES) == ".lp":
        lifted = convex_qcqp(require_problem(problem).instance)
        write_file(_as_solved(problem) if lifted is None else lifted, path)
    else:
        write_file(build_model(problem), path)


def write_file(model: Model, path: str | os.PathLike[str]) -> None:
    """Write any algebraic model that has the weights `x[asset]`, whole or not at all."""
    path = Path(path)
    suffix = suffix_among(path, SUFFIXES)
    try:
        require_algebraic(model, f"A {suffix} file", also=() if suffix == ".gms" else _SETS)
    except ModelError as error:
        raise InputError(str(error)) from error
    if suffix == ".lp":
        require_quadratic(model)
    with ExitStack() as stack:
        places = [stack.enter_context(atomic_path(name)) for name in export_paths(path)]
        streams = [stack.enter_context(p.open("w", encoding="utf-8", newline="")) for p in places]
        try:
            _WRITERS[suffix](model, *streams)
        except (RuntimeError, ValueError, PyomoException) as error:
            own = suffix == ".nl"
            remedy = "Mend that custom constraint." if own else "Export the model as .nl instead."
            raise InputError(f"{str(error).rstrip('.')}. {remedy}") from error


def export_paths(path: Path) -> list[Path]:
    """Every file that `export_model` writes."""
    names = (".row", ".col") if path.suffix.lower() == ".nl" else ()
    return [path, *map(path.with_suffix, names)]
