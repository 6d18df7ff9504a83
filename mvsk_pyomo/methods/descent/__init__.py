"""From one start to a local minimum.

`newton` searches the plain simplex, and `sqp` searches under other constraints. `interior` is for
problems whose answer holds most assets. `linear` finds the least CVaR, and `parity` finds equal
contributions to risk. `polish` then has the solver finish on a working set, while `direct` gives it
the whole model. `working_set` runs `direct`, or a DC method, on a few assets at a time.
"""
