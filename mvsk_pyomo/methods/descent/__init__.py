"""From one start to a local minimum.

`newton` searches the plain simplex, and `interior` the problems that keep most assets in play.
`polish` then gives the solver a working set. `direct` gives it the whole model instead.
"""
