"""A scikit-learn estimator that works as a skfolio optimizer."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, Self

import numpy as np

from mvsk_pyomo.constraints.custom import ConstraintLike
from mvsk_pyomo.constraints.trading import starting_from, trades
from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.estimates.prior import Prior
from mvsk_pyomo.estimates.table import EstimateLike, as_estimator
from mvsk_pyomo.goals.investors import DEFAULT, PreferenceLike
from mvsk_pyomo.goals.table import GoalLike
from mvsk_pyomo.methods.solve import solve
from mvsk_pyomo.problem import Problem, variant
from mvsk_solvers.outcome import Status

try:
    from skfolio.optimization import BaseOptimization
    from sklearn.base import clone
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError("MVSKOptimizer needs skfolio. Install it: `pip install skfolio`.") from error


class MVSKOptimizer(BaseOptimization):
    """Takes the arguments of `Problem` and `solve`, and those that all skfolio optimizers have.

    After `fit`, `weights_` holds the weights and `result_` the whole `Result`. A solve that does
    not converge raises `SolverError`, which skfolio's `fallback` can catch. `Turnover` and
    `TransactionCosts` are measured from `previous_weights`, which skfolio passes from fold to fold.
    A `prior_estimator` gives the means, the covariance and the weighted scenarios.
    """

    def __init__(
        self,
        preference: PreferenceLike = DEFAULT,
        constraints: Iterable[ConstraintLike] = (),
        method: str = "auto",
        solver: str = "ipopt",
        time_limit: float | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
        *,
        estimate: EstimateLike = "sample",
        goal: GoalLike | None = None,
        prior_estimator: Any = None,
        periods_per_year: float | None = None,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.preference = preference
        self.constraints = constraints
        self.method = method
        self.solver = solver
        self.time_limit = time_limit
        self.estimate = estimate
        self.goal = goal
        self.prior_estimator = prior_estimator
        self.periods_per_year = periods_per_year

    def get_metadata_routing(self) -> Any:
        """Sends what `fit` is given beyond X and y, such as factors, to the prior."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        return MetadataRouter(owner=type(self).__name__).add(
            prior_estimator=self.prior_estimator, method_mapping=mapping
        )

    def _estimate(self, X: Any, y: Any, fit_params: dict[str, Any]) -> EstimateLike:
        routed = process_routing(self, "fit", **fit_params)
        if self.prior_estimator is None:
            return self.estimate
        if as_estimator(self.estimate).name != "sample":
            raise InputError(
                "A prior_estimator is an estimate too. Give it or `estimate`, not both."
            )
        self.prior_estimator_ = clone(self.prior_estimator).fit(X, y, **routed.prior_estimator.fit)
        law = self.prior_estimator_.return_distribution_
        if not all(np.isfinite(part).all() for part in (law.mu, law.covariance, law.returns)):
            raise InputError("The prior has no estimate for some of the assets. Leave those out.")
        return Prior(law.mu, law.covariance, law.returns, law.sample_weight)

    @property
    def needs_previous_weights(self) -> bool:
        return trades(self.constraints) or bool(super().needs_previous_weights)

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:
        validate_data(self, X, skip_check_array=True)
        problem = Problem(
            X,
            self.preference,
            self.constraints,
            estimate=self._estimate(X, y, fit_params),
            goal=self.goal,
            periods_per_year=self.periods_per_year,
        )
        assets, given = problem.assets, self.previous_weights
        if given is None and trades(problem.constraints):  # a `current` that the user gave stands
            rules = [
                [c] if getattr(c, "current", None) is not None else starting_from([c], assets, None)
                for c in problem.constraints
            ]
            problem = variant(problem, constraints=chain(*rules))
        elif trades(problem.constraints):
            held = assets.in_order(given, "previous_weights")
            moved = starting_from(problem.constraints, assets, held if np.any(held) else None)
            problem = variant(problem, constraints=moved)
        self.result_ = solve(problem, self.method, solver=self.solver, time_limit=self.time_limit)
        if self.result_.status is not Status.CONVERGED:
            raise SolverError(f"The solve ended with {self.result_.status}. {self.result_.message}")
        self.weights_ = self.result_.weights.to_numpy(copy=True)
        return self
