"""Active-set methods for searches that solve thousands of small programs.

`simplex_newton` minimizes over the plain simplex, and `sqp` under any rows. Each step of either is
a `quadratic_program`, which `excesses` keeps small under a CVaR.
"""
