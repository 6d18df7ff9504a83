"""The forms that moments take as functions of the weights.

Read `base`, then `phi` and `moment_sum`, which are all that a sample needs. Models of the returns
add `terms`, and given co-moments a `tensor`. Proofs use a polynomial's `convex_part`. Goals that
are not a weighted sum of moments use `four_moments`, which evaluates all four together.
"""
