"""Lower bounds on the objective, after any method.

Read `bounds`, which has the stages. `relaxation` splits f into convex parts, and `branch` has the
tree that divides the portfolios into `cells`. A cell is one of the `simplices` or, under a few
large caps, one of the `boxes`, whose vertices come from `fans`.
"""
