"""Sentences and small tables of text, which the terminal and the page share.

Read `cells` first, for the formats that they share. A solve is described by `mandate`, `result`,
`means`, `risk`, `trades`, `candidates` and `orders`. The studies have `frontier`, `comparison`,
`backtest` with its `track_record`, and `side_by_side` with its `joint_backtest`.
"""
