"""Lower bounds around any `method`: a `split` of f, its `relaxation`, and `branch` and bound."""
