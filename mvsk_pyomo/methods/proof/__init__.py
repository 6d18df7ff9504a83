"""Lower bounds on the objective, after any method.

Read `bounds`, which has the two stages. A `relaxation` splits f, and the tree in `branch` refines
its `cells`: `simplices` or, under a few large caps, `boxes`, whose vertices come from `fans`.
"""
