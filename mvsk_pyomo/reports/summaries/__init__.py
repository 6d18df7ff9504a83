"""Sentences and small tables of text, which the terminal and the page share.

Read `cells` first, for the number formats. A solve is described by `result`, `risk` and `trades`,
its `orders` by that, and the studies by `frontier`, `backtest` and `comparison`.
"""
