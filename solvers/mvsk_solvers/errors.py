"""What can go wrong before a solver runs."""


class ModelError(ValueError):
    """The model cannot be handed to the chosen solver as it is written. It is a `ValueError`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import ModelError, solve_model
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var()
    >>> try:
    ...     solve_model(m)
    ... except ModelError as error:
    ...     print(error)
    The model has 0 active objectives. Keep exactly one.
    """


class SolverUnavailableError(ValueError):
    """The solver is unknown, or is not installed. It is a `ValueError`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import SolverUnavailableError, solve_model
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var()
    >>> m.f = pyo.Objective(expr=m.x**2)
    >>> try:
    ...     solve_model(m, solver="fmincon")
    ... except SolverUnavailableError as error:
    ...     print(error)
    fmincon needs MATLAB. The nearest method is 'trust-constr'.
    """


class OptionError(ModelError):
    """The solver does not know one of the `solver_options`, or does not take its value.

    It is a `ModelError`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import OptionError, solve_model
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var()
    >>> m.f = pyo.Objective(expr=m.x**2)
    >>> try:
    ...     solve_model(m, solver_options={"max_itre": 50})
    ... except OptionError as error:
    ...     print("max_itre" in str(error))
    True
    """
