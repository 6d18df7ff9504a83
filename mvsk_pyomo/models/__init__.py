"""Portfolios as Pyomo models.

Goals and constraints write into a `builder`, whose weights lie in a `box`. `portfolio` calls them
in turn, `program` compiles the model, and `export` writes it for other systems: `gams` and
`lp` do so with `labels` that those accept.
"""
