"""Constraints. Each writes itself into the Pyomo model, so it works with every method.

Read `base`. The limits are on `weights`, on `linear` functions of them (with the `members` of
groups), on `moments`, on the `tail`, on `trading` from a `book`, and on `holdings`. `custom` is the
user's own. `file` reads them from TOML, and `gauges` judge whole shares by them.
"""
