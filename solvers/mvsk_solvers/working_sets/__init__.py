"""Large programs with sparse answers: the solver gets a few variables, and the rest are priced.

Read `pricing`, the rule by which variables enter, and then `rounds`, the loop around the solver.
`feasibility` uses that loop to find a point to start from.
"""
