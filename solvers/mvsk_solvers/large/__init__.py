"""Large programs with sparse answers, solved on a `working_set`.

`hinges` and `simplex_newton` help to choose the set, and `feasibility` finds a point to start from.
"""
