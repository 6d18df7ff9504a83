"""A `local` solve, checked here: `stationarity` measures it, and `crossover` makes it exact.

`sensitivity` gives each limit's shadow price. A user's own model has unknown units, so its
`yardstick` is taken at the point, and its answer needs `confirmation`.
"""
