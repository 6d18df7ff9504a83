"""The universal decomposition (arXiv:1906.01509, section 7): G = eta |x|^2 / 2, H = G - f."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import svds

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.dc.decomposition import Decomposition, moment_weights, require_scenarios
from mvsk_pyomo.methods.dc.streamed import monomial_sums
from mvsk_pyomo.methods.options import MOST_ASSETS
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Block, Expression

_MOST_ASSETS_FOR_FORMULA = MOST_ASSETS["universal"]


@dataclass(frozen=True, eq=False)
class _H(SmoothFunction):
    eta: float
    f: MomentSum

    def value(self, x: Array) -> float:
        return self.eta * float(x @ x) / 2 - self.f.value(x)

    def gradient(self, x: Array) -> Array:
        return self.eta * x - self.f.gradient(x)

    def hessian(self, x: Array) -> Array:
        return self.eta * np.eye(len(x)) - self.f.hessian(x)


class Universal(Decomposition):
    def __init__(self, program: Program, clock: Clock) -> None:
        by_formula = program.n <= _MOST_ASSETS_FOR_FORMULA
        eta = _paper_eta(program, clock) if by_formula else _spectral_eta(program)
        if not np.isfinite(eta):
            raise InputError(
                "The universal decomposition needs bounded weights. Limit the short positions "
                "with Shorting or Bounds, or use the method 'auto'."
            )
        self.program = program
        # A linear f has eta = 0, and any larger number serves too.
        self.eta = max(eta, 1e-6 * float(np.abs(program.f.linear).max())) or 1.0
        self.h = _H(self.eta, program.f)

    def write_g(self, builder: ModelBuilder, block: Block, clock: Clock) -> Expression:
        return self.eta / 2 * sum(x**2 for x in builder.x)


def _paper_eta(program: Program, clock: Clock) -> float:
    """2 c2 |Sigma|_inf + 6 c3 L max_i sum |S_ijk| + 12 c4 L^2 max_i sum |K_ijkl|.

    This bounds the Hessian's rows where every |x_i| <= L. The paper has L = 1.
    """
    _, c2, c3, c4 = moment_weights(program, "universal")
    estimate, largest = program.estimate, float(np.abs(program.box.implied()).max())
    eta = 2 * c2 * np.abs(estimate.covariance()).sum(axis=1).max()
    largest = largest if program.box.most_short else program.box.budget
    if c3:
        eta += 2 * largest * monomial_sums(estimate, c3, 0.0, clock).degrees().max()
    if c4:
        eta += 3 * largest**2 * monomial_sums(estimate, 0.0, c4, clock).degrees().max()
    return float(eta)


def _spectral_eta(program: Program) -> float:
    """The largest eigenvalue of A' diag(max phi'') A, which bounds the Hessian with no n^4 pass."""
    moment_weights(program, "universal")
    require_scenarios(
        program, f"Above {_MOST_ASSETS_FOR_FORMULA} assets, the universal decomposition"
    )
    steepest = np.maximum(program.f.phi.curve_range(*program.deviation_range)[1], 0.0)
    if not np.isfinite(steepest).all():
        return np.inf
    scaled = program.f.rows * np.sqrt(steepest)[:, None]
    if not scaled.any():
        return 0.0
    start = np.random.default_rng(0).standard_normal(min(scaled.shape))
    return 1.000001 * float(svds(scaled, k=1, v0=start, return_singular_vectors=False)[0]) ** 2
