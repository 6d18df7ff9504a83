"""What solvers are given: an `nlp` made of `functions`, some `external`.

Steps along the way take a `linear_program` or a `quadratic_program`.
"""
