"""Programs with integer variables. A solver chooses their values, and the rest is checked here.

`program` says what such a program is. `search` gives it to the solver: by `outer` approximation if
it is convex, and otherwise `whole`.
"""
