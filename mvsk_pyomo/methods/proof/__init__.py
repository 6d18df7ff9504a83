"""Lower bounds around any `method`.

A `relaxation` splits f, and `branch` and bound refines its `cells`: `simplices` or, under a few
large caps, `boxes`, whose vertices come from `fans`.
"""
