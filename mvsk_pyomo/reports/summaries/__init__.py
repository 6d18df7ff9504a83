"""What people read, as text and small tables of text, for the terminal and the page alike.

`cells` writes the figures. One `result` has its `risk` and its `trades`; the studies are a
`frontier`, a `backtest` and a `comparison`.
"""
