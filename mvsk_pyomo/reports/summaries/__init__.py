"""Sentences and small tables of text, which the terminal and the page share.

Read `cells` first, for the number formats. A solve is described by `mandate`, `result`, `risk`,
`trades` and `candidates`, its `orders` by that, and the studies by `frontier`, `backtest` with its
`track_record`, and `comparison`.
"""
