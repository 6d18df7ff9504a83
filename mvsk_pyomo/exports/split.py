"""G, H and the convex subproblem, for a DC algorithm of the user's own."""

import os
import warnings

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.exports.model import write_file
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.methods.dc.decomposition import Decomposition
from mvsk_pyomo.methods.dc.method import DECOMPOSITIONS
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.models.portfolio import write_model
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.pyomo_types import Model


class Split:
    """A problem's objective as G - H, with the convex subproblem that DCA solves at each step.

    `decomposition` makes one. G and H are convex wherever the bounds let the weights be, and G
    holds the transaction costs.

    Attributes
    ----------
    problem
        The `Problem` whose objective is split.
    kind
        The name of the decomposition: "lifted", "compact", "universal" or "scenario".
    parts
        Internal, and only an argument: the object that evaluates H and writes G.

    Examples
    --------
    One step of DCA lowers the objective:

    >>> import mvsk_pyomo as mvsk
    >>> from mvsk_solvers import solve_model
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[-52:, :3])
    >>> split, start = mvsk.decomposition(problem), [1 / 3] * 3
    >>> model = split.subproblem(start)
    >>> print(solve_model(model).status)
    converged
    >>> problem.objective(model.x.extract_values()) < problem.objective(start)
    True
    """

    def __init__(self, problem: Problem, kind: str, parts: Decomposition) -> None:
        self.problem = problem
        self.kind = kind
        self._parts = parts

    def g(self, weights: Weights) -> float:
        """Evaluate G, the convex part that a DCA step keeps.

        Parameters
        ----------
        weights
            A Series or a dict by asset, or a list in the order of the columns.

        Returns
        -------
        float
            G at the weights, in the units of the objective.
        """
        return self.problem.objective(weights) + self.h(weights)

    def h(self, weights: Weights) -> float:
        """Evaluate H, the convex part that is subtracted, and that a DCA step linearizes.

        Parameters
        ----------
        weights
            A Series or a dict by asset, or a list in the order of the columns.

        Returns
        -------
        float
            H at the weights, in the units of the objective.
        """
        return float(self._parts.h.value(self._vector(weights)))

    def g_gradient(self, weights: Weights) -> pd.Series:
        """Evaluate the gradient of G.

        Parameters
        ----------
        weights
            A Series or a dict by asset, or a list in the order of the columns.

        Returns
        -------
        Series
            The gradient by asset. Where an asset is not traded, its transaction cost has a kink
            and adds nothing, so the result is a subgradient.
        """
        x, program = self._vector(weights), self._parts.program
        costs = sum(rates * np.sign(x - current) for current, rates in program.builder.trades)
        f = program.f.gradient(x) + self.problem.preference[0] * costs
        return pd.Series(f + self._parts.h.gradient(x), self.problem.assets.index)

    def h_gradient(self, weights: Weights) -> pd.Series:
        """Evaluate the gradient of H.

        Parameters
        ----------
        weights
            A Series or a dict by asset, or a list in the order of the columns.

        Returns
        -------
        Series
            The gradient by asset.
        """
        return pd.Series(self._parts.h.gradient(self._vector(weights)), self.problem.assets.index)

    def subproblem(self, weights: Weights, *, epigraph: bool = True) -> Model:
        """Build the convex subproblem at the weights w, which is (42) of arXiv:1906.01509.

        Under the problem's constraints, it is::

            min  G(x) - H(w) - grad H(w)'(x - w)

        Parameters
        ----------
        weights
            The point w: a Series or a dict by asset, or a list in the order of the columns.
        epigraph
            The objective may be as small as 1e-4, of which a solver's tolerance of 1e-6 leaves
            two digits. So by default it is written as its size times a variable `level`, which
            the constraint `epigraph` bounds from below. False writes it out, as a QP solver needs.

        Returns
        -------
        ConcreteModel
            A new algebraic model. The weights are `x[asset]`, and start at w. `objective` lies
            above the problem's and touches it at w. The block `subproblem` holds the auxiliary
            variables of G, and the tangent of H as the mutable `intercept` and `slope[asset]`.
        """
        w = self._vector(weights)
        # With the mean left out too, this goal writes the costs and nothing else.
        costs_only = Preference((self.problem.preference[0], 0.0, 0.0, 0.0), mean_is_fixed=True)
        instance = self.problem.instance.with_goal(costs_only)
        builder = write_model(instance, instance.constraints, algebraic=True)
        builder.start_at(w)
        model, block = builder.model, pyo.Block(concrete=True)
        model.add_component(unique_component_name(model, "subproblem"), block)
        g = self._parts.write_g(builder, block, Clock()) + model.objective.expr
        h, labels = self._parts.h, self.problem.assets.labels
        slope = h.gradient(w)
        by_asset = dict(zip(labels, slope.tolist(), strict=True))
        block.slope = pyo.Param(model.assets, mutable=True, initialize=by_asset)
        block.intercept = pyo.Param(mutable=True, initialize=float(h.value(w) - slope @ w))
        tangent = block.intercept + sum(block.slope[a] * model.x[a] for a in model.assets)
        if epigraph:
            size = self._size(w)
            block.level = pyo.Var(initialize=self.problem.objective(w) / size)
            block.epigraph = pyo.Constraint(expr=(g - tangent) / size - block.level <= 0)
            model.objective.set_value(size * block.level)
        else:
            model.objective.set_value(g - tangent)
        return model

    def _size(self, w: Array) -> float:
        """The objective's size at w or, since w may hold nothing, at equal weights."""
        least = self.problem.goal.least_scale(self.problem.estimate)
        assert least is not None
        points = w, np.full(len(w), 1 / len(w))
        return max(max(abs(self.problem.objective(x)), least(x)) for x in points)

    def export(self, path: str | os.PathLike[str], weights: Weights | None = None) -> None:
        """Write the subproblem to a file, as `export_model` writes the whole problem.

        Parameters
        ----------
        path
            The file to write. Its name ends in `.lp`, `.nl` or `.gms`.
        weights
            The point at which H is linearized. Equal weights by default.

        Raises
        ------
        InputError
            If the format cannot hold the subproblem, or the file cannot be written.
        """
        at = self.problem.instance.box.equal_weights() if weights is None else weights
        write_file(self.subproblem(at), path)

    def _vector(self, weights: Weights) -> Array:
        return self.problem.assets.in_order(weights, "weights")

    def __repr__(self) -> str:
        return f"Split({self.kind!r}, {self.problem!r})"


def decomposition(problem: Problem, kind: str = "lifted") -> Split:
    """Split the problem's objective into G - H, both convex, for a DC algorithm of your own.

    If a constraint is not known to be convex, a warning says so.

    Parameters
    ----------
    problem
        A `Problem` whose goal is a preference.
    kind
        "lifted" (the default, up to 40 assets) or "compact" (up to 300), the two forms of the
        DC-SOS decomposition that the method "dca" uses; "universal", as in "udca"; or "scenario",
        as in "sdca".

    Returns
    -------
    Split
        G, H, their gradients, and the convex subproblem as a Pyomo model.

    Raises
    ------
    InputError
        If the goal is not a preference; if there are limits on holdings or integer variables; or
        if this kind cannot take the problem.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :3])
    >>> split, weights = mvsk.decomposition(problem, "compact"), [0.5, 0.3, 0.2]
    >>> print(f"{split.g(weights) - split.h(weights):.6f} = {problem.objective(weights):.6f}")
    -0.000832 = -0.000832
    """
    require_choice("decomposition", kind, DECOMPOSITIONS)
    if require_problem(problem).goal.preference is None:
        raise InputError(
            f"A decomposition needs a preference's polynomial, and the goal is {problem.goal.name}."
            " Leave out the goal, or take the whole model from build_model."
        )
    if problem.holding_limits:
        raise InputError(
            "DCA needs a convex set, which MaxAssets and MinHolding do not leave. Drop them, or "
            "choose the assets first: Bounds can hold the others at zero."
        )
    with solving():
        program = Program(problem.instance)
        if program.compiled.integer.any():
            raise InputError(
                f"{program.compiled.integer_names}, and DCA needs a convex set. Relax it or fix it."
            )
        parts = DECOMPOSITIONS[kind](program, Clock())
    if not program.constraints_convex:
        nonconvex = ~program.nlp.convex_rows()
        names = dict.fromkeys(c.owner for row, c in program.limits.items() if nonconvex[row])
        warnings.warn(
            f"The subproblem is not known to be convex, because of {', '.join(names)}. A local "
            "solver may not find its minimum.",
            stacklevel=2,
        )
    return Split(problem, kind, parts)
