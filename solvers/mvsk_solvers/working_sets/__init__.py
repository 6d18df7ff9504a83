"""Large programs with sparse answers, of which the solver gets a few variables at a time.

Read `pricing`, the rule by which variables enter, and then `rounds`, the loop around the solver.
`feasibility` uses that loop to find a point to start from.
"""
