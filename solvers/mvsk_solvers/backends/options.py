"""The user's options for a solver, checked before any work is done."""

import copy
from collections.abc import Mapping
from functools import lru_cache
from numbers import Integral, Real

import numpy as np
import pyomo.core as pyo

from mvsk_solvers.backends.base import Backend, Options, OptionValue, Request
from mvsk_solvers.errors import OptionError
from mvsk_solvers.names import unknown
from mvsk_solvers.outcome import Status
from mvsk_solvers.program.functions import linear_function
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.streams import captured

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def configured(backend: Backend, options: Options | None, log: bool) -> Backend:
    """A copy of the back end with these options. An int will do for a real number."""
    if not isinstance(options, Mapping | None):
        raise OptionError(
            f'solver_options must be a mapping such as {{"max_iter": 50}}, not {options!r}.'
        )
    twin = copy.copy(backend)
    twin.log = bool(log)
    if options:
        given = [(str(name), _plain(name, value)) for name, value in options.items()]
        # 1, 1.0 and True are one key to a cache, unless their types are in it too.
        twin.options = _checked(backend, tuple((*pair, type(pair[1]).__name__) for pair in given))
    return twin


def require_kind(name: str, value: OptionValue, kinds: Mapping[str, type]) -> None:
    """For a solver whose options can be listed, each with the type of its value."""
    if name not in kinds:
        raise ValueError(unknown("option", name, kinds))
    if type(value) is not kinds[name]:
        raise TypeError(f"It takes {_KINDS[kinds[name]]}.")


def _plain(name: object, value: object) -> OptionValue:
    """NumPy's numbers as Python's, which is all that solvers take."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if not isinstance(value, str):
        raise OptionError(f"The solver option {name!r} must be a number or text, not {value!r}.")
    return value


@lru_cache(maxsize=32)  # a study asks again for each of its solves
def _checked(backend: Backend, given: tuple[tuple[str, OptionValue, str], ...]) -> Options:
    """The options as the back end takes them, once it has solved a tiny program with them."""
    trial = copy.copy(backend)
    trial.options = {name: _accepted(backend, name, value) for name, value, _ in given}
    # Some values are refused only once a solve begins, such as a linear solver that is missing.
    with captured():
        try:
            answer = trial.solve(_small_request())
            failure = answer.message if answer.status is Status.FAILED else ""
        except Exception as error:  # each solver has its own
            failure = str(error)
    if failure:
        listed = ", ".join(f"{name}={value!r}" for name, value, _ in given)
        raise OptionError(
            f"{backend.name} cannot run with the solver options {listed}. {failure.rstrip('.')}. "
            "Check them against its manual."
        )
    return trial.options


def _accepted(backend: Backend, name: str, value: OptionValue) -> OptionValue:
    """The value, or a whole number as a float if the solver wants one. Raises `OptionError`."""
    reasons = []
    for candidate in (value, float(value)) if type(value) is int else (value,):
        try:
            backend.check_option(name, candidate)
            return candidate
        except (LookupError, OverflowError, TypeError, ValueError) as error:
            reasons.append(str(error.args[0] if error.args else error).rstrip("."))
    raise OptionError(
        f"{backend.name} does not take the solver option {name}={value!r}. {reasons[0]}. Correct "
        "it, or leave it out."
    )


def _small_request() -> Request:
    """min x + 2y under x + y = 1 and bounds, which any solver solves."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.objective = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    model.total = pyo.Constraint(expr=model.x[0] + model.x[1] == 1)
    cost, total = (linear_function(np.array([row])) for row in ([1.0, 2.0], [1.0, 1.0]))
    source = model, list(model.x.values())
    nlp = NLP(cost, total, np.zeros(2), np.ones(2), np.ones(1), np.ones(1), source)
    return Request(nlp, np.full(2, 0.5), 1.0)
