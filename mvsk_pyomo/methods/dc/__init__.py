"""The paper's `method`, its `options`, and the ways to write f = G - H.

Read `decomposition` before those ways: `lifted` (with its `cubes`) and `compact`, which are DC-SOS;
`universal`; and `scenario`. `streamed` sums over the monomials without keeping them, and `sources`
tells whose steps a run took.
"""
