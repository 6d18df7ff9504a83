"""A checked local solve of any smooth Pyomo model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.kkt.local import Scale, Solver, solve_nlp
from mvsk_solvers.outcome import Outcome
from mvsk_solvers.program.nlp import NLP


def natural_scale(nlp: NLP, start: Array) -> Scale:
    """|f|, kept from vanishing with f by its size and slope at the start."""
    slope = np.abs(nlp.gradient(start)).sum() * (1 + np.abs(start).max())
    floor = 1e-3 * (abs(nlp.value(start)) + slope)
    floor = floor if 0 < floor < np.inf else 1.0
    return lambda x: float(np.fmax(abs(nlp.value(x)), floor))


def solve_model(model: Any, *, solver: str = "ipopt", time_limit: float | None = None) -> Outcome:
    """Solve any smooth Pyomo model from its variables' values, and write the answer into them."""
    compiled = CompiledModel(model)
    start, local = compiled.start(), Solver(get_backend(solver), Clock(time_limit))
    outcome = solve_nlp(compiled.nlp, start, natural_scale(compiled.nlp, start), local)
    compiled.load(outcome.x)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    return outcome if objective.is_minimizing() else replace(outcome, objective=-outcome.objective)
