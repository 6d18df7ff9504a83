"""The paper's `method`, and the ways to write f = G - H. Read `decomposition` before those.

`split` hands a decomposition to the user, and `steps` tells whose steps a run took.
"""
