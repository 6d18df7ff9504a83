"""Studies that take many solves: comparisons, frontiers, tilts and backtests.

A `backtest` follows a `schedule`. At each step `rebalancing` comes to a `decision`, by a
`partial_trade` if it must, and a `ledger` books it. `performance`, with `utility`, and
`backtest_notes` sum it up.
"""
