"""Studies that take many solves.

`compare` races methods; it records the `environment`, and `standings` sums its table up.
`frontier` solves its points in a `sweep`. `backtest` is built from the parts in `walk_forward`,
and so is the walk of `side_by_side`. All four share out their solves through `parallel`. `tilt`
is a single solve.
"""
