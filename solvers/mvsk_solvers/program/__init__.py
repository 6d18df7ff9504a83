"""What solvers are given: an `nlp` made of `functions`, some `external`.

Steps along the way take a `quadratic_program` or a `linear_program`, which with few rows goes to
the `dual_simplex`.
"""
