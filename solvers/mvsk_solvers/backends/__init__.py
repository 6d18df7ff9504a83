"""Solvers, one file each, behind the interface in `base`.

The `registry` finds one by name, and `options` checks the user's settings for it. The solvers are
`ipopt`, `slsqp`, `trust_constr`, `filtersqp` and `pyomo_solver`, for any that Pyomo drives.
`expansion` refuses polynomials that are too long for SCIP, and `guard` carries exceptions out of
compiled code.
"""
