"""Solvers, one file each, behind the interface in `base`. The `registry` finds one by name.

They are `ipopt`, `slsqp`, `trust_constr`, `filtersqp` and `pyomo_solver`, for any that Pyomo
drives. `expansion` refuses polynomials that are too long for SCIP, and `guard` carries exceptions
out of compiled code.
"""
