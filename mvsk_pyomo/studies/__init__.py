"""Studies that take many solves.

`compare` records its `environment`, and `standings` sum it up. A `frontier` is solved by a `sweep`,
and a `backtest` is made of the parts in `walk_forward`. Those three run in `parallel`. A `tilt`
stands alone. `side_by_side` measures several portfolios alike, and walks them with the same parts.
"""
