"""From one start to a local minimum.

`newton` searches the plain simplex, `sqp` under other constraints, and `interior` the problems that
keep most assets in play. `linear` finds the least CVaR, and `parity` equal contributions to risk.
`polish` then gives the solver a working set. `direct` gives it the whole model instead.
`working_set` runs that, or a DC method, on a few assets at a time.
"""
