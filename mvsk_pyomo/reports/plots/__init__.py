"""Matplotlib figures, with no need for pyplot.

`figures` has the look that they share. `plot` chooses among a `result`, a `frontier`, a `backtest`
and a `comparison`, which over several problems or starts is drawn as `profiles`.
"""
