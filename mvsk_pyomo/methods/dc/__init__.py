"""The paper's `method`, and the ways to write f = G - H.

Read `decomposition` before those ways: `lifted` (with its `cubes`) and `compact`, which are DC-SOS;
`universal`; and `scenario`. `streamed` sums over the monomials without keeping them.
"""
