"""Matplotlib figures, with no need for pyplot.

Read `figures` first, for the look that they share. Then there is a module for a `result`, a
`frontier`, a `backtest` and a `comparison`. Frontiers and backtests both stack their `weights`.
"""
