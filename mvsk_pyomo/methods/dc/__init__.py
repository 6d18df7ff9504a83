"""The paper's DC methods, and the ways to write f = G - H.

Read `method`, and then the interface in `decomposition`. `lifted` (with its `cubes`) and `compact`
are the two forms of DC-SOS. `universal` and `scenario` are the other decompositions. `streamed`
sums over the monomials without storing them.
"""
