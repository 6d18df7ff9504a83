"""From one start to a local minimum.

`newton` searches the plain simplex, and `interior` the problems that keep most assets in play.
`polish` then gives the solver a working set. `direct` gives it the whole model instead.
`working_set` runs that, or a DC method, on a few assets at a time.
"""
