"""Programs with integer variables. A solver chooses their values, and the rest is checked here.

`program` defines such a program, and `search` chooses how to solve it. A convex one gets `outer`
approximation, and any other goes to the solver `whole`.
"""
