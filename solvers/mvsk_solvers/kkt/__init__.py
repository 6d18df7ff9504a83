"""A `local` solve, checked here: `stationarity` measures it, and `crossover` makes it exact.

`sensitivity` prices its limits, and `model` does all of this for a user's Pyomo model.
"""
