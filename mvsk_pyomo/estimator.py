"""A scikit-learn estimator that works as a skfolio optimizer."""

import copy
import inspect
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.trading import (
    Trading,
    TransactionCosts,
    from_the_book,
    trades,
)
from mvsk_pyomo.data.labels import Assets, Returns, Weights
from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.estimates.prior import Prior
from mvsk_pyomo.estimates.table import EstimateLike, as_estimator
from mvsk_pyomo.goals.investors import DEFAULT, PreferenceLike
from mvsk_pyomo.goals.table import GoalLike
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import solve
from mvsk_pyomo.studies.backtest import needs_benchmark
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.portfolio import Portfolio
    from skfolio.prior import BasePrior
    from sklearn.base import clone
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("MVSKOptimizer needs skfolio. Install it: `pip install skfolio`.") from error

# skfolio has renamed its number of periods in a year. The newer name is the first.
_FACTOR_NAMES = ("annualization_factor", "annualized_factor")
_FACTOR = _FACTOR_NAMES[_FACTOR_NAMES[0] not in inspect.signature(Portfolio).parameters]


class MVSKOptimizer(BaseOptimization):
    """An MVSK portfolio as a skfolio optimizer, for pipelines, grid searches and cross-validation.

    Each `fit` makes a `Problem` of the returns and solves it, and forgets the fit before it. It
    needs skfolio.

    `Turnover` and `TransactionCosts` are measured from `previous_weights`, which skfolio passes
    from fold to fold. In the first fold they use their own `current`, or else start from cash.
    Predicted portfolios are net of the transaction costs.

    Parameters
    ----------
    preference
        The weights on the moments, or an investor's name, as for `Problem`. Default "crra:6".
    constraints
        Constraints, as for `Problem`. By default the portfolio is long-only and fully invested.
    method
        The method of each solve, as for `solve`. Default "auto".
    solver
        The solver: "ipopt" (the default), "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME".
    time_limit
        The most seconds for each fit's solve. By default there is no limit.
    portfolio_params
        Keyword arguments for the skfolio `Portfolio` that `predict` returns. Default None.
    fallback
        What skfolio uses if a fit fails: another optimizer, "previous_weights", or a list of
        those. Default None.
    previous_weights
        The weights held now: by asset, in the order of the columns, or one number for all.
        Default None.
    raise_on_failure
        Whether a fit that fails raises its error, or only warns. Default True.
    estimate
        How the moments are estimated, as for `Problem`. Default "sample".
    goal
        A goal to use in place of the preference, as for `Problem`. Default None.
    prior_estimator
        A skfolio prior, which gives the means, the covariance and the weighted scenarios in place
        of `estimate`. Default None.
    periods_per_year
        As for `Problem`. It also annualizes the predicted portfolios, unless `portfolio_params`
        has a factor of its own. Without either, skfolio uses 252 whatever the dates say.

    Attributes
    ----------
    weights_
        After `fit`, the weights as an array in the order of the columns.
    result_
        The `Result` of the last fit. None if the solve raised an error, or a fallback gave the
        weights.
    last_result_
        What the last fit's solve returned, converged or not. None if it raised an error.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> from mvsk_pyomo.estimator import MVSKOptimizer
    >>> returns = mvsk.example_returns()
    >>> model = MVSKOptimizer(constraints=[mvsk.Bounds(upper=0.3)], periods_per_year=52)
    >>> portfolio = model.fit(returns.iloc[:208]).predict(returns.iloc[208:])
    >>> print(f"volatility {portfolio.annualized_standard_deviation:.0%} a year, out of sample")
    volatility 14% a year, out of sample
    """

    result_: Result | None
    last_result_: Result | None

    def __init__(
        self,
        preference: PreferenceLike = DEFAULT,
        constraints: Iterable[ConstraintLike] | ConstraintLike = (),
        method: str = "auto",
        solver: str = "ipopt",
        time_limit: float | None = None,
        portfolio_params: dict[str, object] | None = None,
        fallback: object = None,
        previous_weights: Weights | float | None = None,
        raise_on_failure: bool = True,
        *,
        estimate: EstimateLike = "sample",
        goal: GoalLike | None = None,
        prior_estimator: BasePrior | None = None,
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

    @property
    def portfolio_params(self) -> dict[str, object] | None:
        """The `portfolio_params` that were given, plus `periods_per_year` as their annual factor.

        `cross_val_predict` reads this from the unfitted estimator, for the portfolio that joins
        the folds. Setting the factor in `predict` would reach only the folds.
        """
        given: dict[str, object] | None = self.__dict__["portfolio_params"]
        if self.periods_per_year is None or any(name in (given or {}) for name in _FACTOR_NAMES):
            return given
        return {_FACTOR: self.periods_per_year, **(given or {})}

    @portfolio_params.setter
    def portfolio_params(self, given: dict[str, object] | None) -> None:
        self.__dict__["portfolio_params"] = given

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the constructor's arguments exactly as they were given, which `clone` requires.

        Parameters
        ----------
        deep
            Whether to add the arguments of nested estimators, such as the prior. Default True.

        Returns
        -------
        dict
            The arguments by name.
        """
        return {**super().get_params(deep), "portfolio_params": self.__dict__["portfolio_params"]}

    def get_metadata_routing(self) -> MetadataRouter:
        """Tell scikit-learn to send the extra arguments of `fit` to the prior estimator.

        Returns
        -------
        MetadataRouter
            The route from `fit` to the `fit` of `prior_estimator`.
        """
        mapping = MethodMapping().add(caller="fit", callee="fit")
        return MetadataRouter(owner=type(self).__name__).add(
            prior_estimator=self.prior_estimator, method_mapping=mapping
        )

    def _estimate(self, X: Returns, y: object, fit_params: dict[str, object]) -> EstimateLike:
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

    def _benchmark(self, y: Any) -> pd.DataFrame | None:
        """`y`, if something tracks it. Otherwise it may be meant for the prior, as factors are."""
        if not needs_benchmark(self.goal, self.constraints):
            return None
        if y is None:
            raise InputError("There is no index to track. Give its returns as y, in fit(X, y).")
        return pd.DataFrame(y)

    @property
    def needs_previous_weights(self) -> bool:
        """Whether each fold needs the weights of the last, as under turnover or costs."""
        return trades(as_constraints(self.constraints)) or bool(super().needs_previous_weights)

    def fit(self, X: Returns, y: object = None, **fit_params: object) -> Self:
        """Solve for the best portfolio on these returns.

        Parameters
        ----------
        X
            Returns, periods by assets, as decimals. Columns may be labelled by text or integers.
        y
            The index's returns, for the goal "tracking-error" or a `TrackingError` without a
            benchmark. It is also passed to any `prior_estimator`. Default None.
        **fit_params
            Passed to the `prior_estimator`, by scikit-learn's metadata routing.

        Returns
        -------
        MVSKOptimizer
            This estimator, with `weights_` and `result_` set.

        Raises
        ------
        SolverError
            If the solve does not converge. A `fallback` catches this, and the errors below.
        InfeasibleError
            If no portfolio meets the constraints.
        InputError
            If the returns or an argument cannot be used.
        """
        for name in ("weights_", "prior_estimator_"):
            self.__dict__.pop(name, None)
        self.result_ = self.last_result_ = None
        # scikit-learn records the labels only if they are text.
        self._columns = list(X.columns) if isinstance(X, pd.DataFrame) else None
        validate_data(self, X, skip_check_array=True)
        rules, held = list(as_constraints(self.constraints)), self._previous()
        if held is not None:
            rules = from_the_book(rules, first=not any(held.values()))
        elif (held := self._own_holdings()) is None and trades(rules):
            rules, held = [c for c in rules if c.most_turnover == np.inf], {}
        problem = Problem(
            X,
            self.preference,
            rules,
            estimate=self._estimate(X, y, fit_params),
            goal=self.goal,
            periods_per_year=self.periods_per_year,
            current=held,
            benchmark=self._benchmark(y),
        )
        result = solve(problem, self.method, solver=self.solver, time_limit=self.time_limit)
        self.last_result_ = result
        if result.status is not Status.CONVERGED:
            self.result_ = None if self.fallback else result
            raise SolverError(f"The solve ended with {result.status}. {result.message}")
        self.result_, self.weights_ = result, result.weights.to_numpy(copy=True)
        return self

    def predict(self, X: Returns) -> Portfolio:
        """Hold the fitted weights over these returns, net of any `TransactionCosts`.

        Parameters
        ----------
        X
            Returns, periods by assets, of the assets that were fitted.

        Returns
        -------
        Portfolio
            A skfolio portfolio. skfolio charges costs in every period, so it is given each rate
            divided by its horizon.
        """
        check_is_fitted(self, "weights_")
        X, charged, params = self._in_fitted_order(X), copy.copy(self), {}
        if (rates := self._rates(X)) is not None:
            params["transaction_costs"] = rates
        if self.previous_weights is None and (held := self._own_holdings()) is not None:
            params["previous_weights"] = self._for_skfolio(held, X)
        elif isinstance(self.previous_weights, Real | Mapping | pd.Series):
            params["previous_weights"] = self._for_skfolio(self._previous() or {}, X)
        charged.portfolio_params = params | (self.portfolio_params or {})
        return BaseOptimization.predict(charged, X)

    @property
    def _labels(self) -> list[Hashable]:
        numbered = getattr(self, "_columns", None) or range(self.n_features_in_)
        return list(getattr(self, "feature_names_in_", numbered))

    def _in_fitted_order(self, X: Returns) -> Returns:
        """Reorder integer-labelled columns, since scikit-learn checks only text labels."""
        if not isinstance(X, pd.DataFrame) or hasattr(self, "feature_names_in_"):
            return X
        fitted = getattr(self, "_columns", None)
        shuffled = fitted and list(X.columns) != fitted and set(X.columns) == set(fitted)
        return X[self._labels] if shuffled else X

    def _by_asset(self, given: Weights | float, what: str) -> dict[Hashable, float]:
        """A dict by asset, from any form that skfolio takes: one number, a mapping or a list."""
        if isinstance(given, Mapping | pd.Series):
            assets = Assets(pd.Index(self._labels, tupleize_cols=False))
            # A problem takes "10107" for the asset 10107, and skfolio does not.
            own = {
                a: assets.labels[i] for a, _ in given.items() if (i := assets.find(a)) is not None
            }
            if len(set(own.values())) < len(own):
                raise InputError(f"{what} names an asset twice, in two spellings. Keep one.")
            return {own.get(label, label): value for label, value in given.items()}
        if np.ndim(given) and np.shape(given) != (self.n_features_in_,):
            raise InputError(f"{what} needs one number for each of the {len(self._labels)} assets.")
        return dict(zip(self._labels, np.broadcast_to(given, self.n_features_in_), strict=True))

    def _for_skfolio(
        self, values: dict[Hashable, float], X: Returns
    ) -> dict[Hashable, float] | Array:
        """The dict itself if skfolio can match its labels, and otherwise an array.

        Only the dict keeps holdings that are outside the assets.
        """
        labelled = isinstance(X, pd.DataFrame) and list(X.columns) == self._labels
        if labelled or hasattr(self, "feature_names_in_"):
            return values
        return np.array([values.get(label, 0.0) for label in self._labels])

    def _previous(self) -> dict[Hashable, float] | None:
        given = self.previous_weights
        return None if given is None else self._by_asset(given, "previous_weights")

    def _own_holdings(self) -> dict[Hashable, float] | None:
        """The `current` of a trading constraint. It serves when there are no `previous_weights`."""
        for rule in as_constraints(self.constraints):
            if isinstance(rule, Trading) and rule.current is not None:
                return self._by_asset(rule.current, rule.whose)
        return None

    def _rates(self, X: Returns) -> dict[Hashable, float] | Array | float | None:
        """The cost rates for skfolio, summed over all `TransactionCosts`. None if there are none.

        skfolio charges a rate anew in every period. So each is divided by its horizon, and a
        portfolio that is held for that long pays it once.
        """
        rules = as_constraints(self.constraints)
        spread: list[tuple[Any, float]] = [
            (c.rate, c.periods) for c in rules if isinstance(c, TransactionCosts)
        ]
        flat = sum(float(rate) / periods for rate, periods in spread if isinstance(rate, Real))
        tables = [
            {asset: rate / periods for asset, rate in self._by_asset(table, "A rate").items()}
            for table, periods in spread
            if not isinstance(table, Real)
        ]
        if not tables:
            return flat if spread else None
        labels = {*self._labels, *(self._previous() or self._own_holdings() or ())}
        return self._for_skfolio({a: flat + sum(t.get(a, 0.0) for t in tables) for a in labels}, X)
