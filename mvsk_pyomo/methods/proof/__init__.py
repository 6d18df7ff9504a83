"""Lower bounds around any `method`: a `relaxation` of f, and `branch` and bound."""
