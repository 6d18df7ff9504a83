"""Solvers, one file each, behind the interface in `base`. The `registry` finds one by name.

They are `ipopt`, `slsqp`, `trust_constr`, `filtersqp` and any `pyomo_solver`, which `expansion`
spares the polynomials that are too long. `guard` carries exceptions out of compiled code.
"""
