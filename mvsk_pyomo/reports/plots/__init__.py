"""Matplotlib figures, with no need for pyplot.

Read `figures` first, for the helpers that they share. Then there is a module for a `result`, a
`frontier`, a `backtest`, a `comparison` and portfolios `side_by_side`. Frontiers and backtests
both stack their `weights`.
"""
