"""A portfolio's moments as functions of its weights.

`base` says what an estimate gives, and `table` finds one by name, to be fitted to a `history`. They
are `sample` (weighted too), `shrinkage` with its `means`, `skew_t`, `given` (from `given_files`
too) and skfolio's `prior`. `views`, also from a `views_file`, move their means. `fitting` joins
them to a problem, and `index_returns` puts a `benchmark` on the same periods. `moments` and
`comoments` are what users see. Exact tails and utilities need an estimate's `periods`.
"""
