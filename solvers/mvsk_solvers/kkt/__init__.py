"""One local solve, and the checks of its answer.

Read `local`. `stationarity` measures the KKT residual, `crossover` puts a point exactly on its
bounds, and `sensitivity` gives each limit's shadow price.

A user's own model has unknown units. So `yardstick` takes the objective's scale from the point, and
`confirmation` tests the answer by trying to descend from it.
"""
