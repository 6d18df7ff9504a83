"""Constraints. Each writes itself into the Pyomo model, so it works with every method.

Read `base` first. The built-in constraints are in `weights`, `linear` (whose groups are parsed by
`members`), `moments`, `tail`, `trading` (which starts from the current holdings, a `book`) and
`holdings`. `custom` wraps a user's function, and `file` reads constraints from TOML. `gauges`
evaluate limits without a model, which rounding to whole shares needs.
"""
