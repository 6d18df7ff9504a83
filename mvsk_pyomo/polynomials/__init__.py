"""The forms that moments take as functions of the weights.

Read `base`, then `phi` and `moment_sum`, which are all that a sample needs. Models of the returns
add `terms`, and given co-moments a `tensor`. Proofs use the `split` into convex parts, and goals
that are no sum the `four_moments` together.
"""
