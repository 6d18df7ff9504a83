"""Active-set methods for searches that solve thousands of small programs.

`simplex_newton` minimizes over the plain simplex, and `sqp` under linear and convex rows. Each step
of either is one `quadratic_program`.
"""
