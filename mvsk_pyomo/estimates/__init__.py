"""A portfolio's moments as functions of its weights.

Read `base` first: an `Estimator` is fitted to a `history`, and gives an `Estimate`. The kinds are
in `sample` (also weighted), `shrinkage` with `means`, `skew_t`, `given` with `given_files`, and
`prior` for skfolio. `table` finds one by name, and `fitting` fits it for a problem. `views`, which
`views_file` reads, then move its means.

`periods` is the full distribution, which exact tails and utilities need. `benchmark` measures
tracking error, and `index_returns` puts an index on the assets' periods. `moments` and `comoments`
are what users see.
"""
