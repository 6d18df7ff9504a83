"""What the reports on each kind of outcome contain, whatever their format.

Read `base` first, for what a kind must provide, and then `table`, which picks the class for an
outcome. The kinds are `solve`, `tilt` (a solve with a reference portfolio), `orders` (around
either), `frontier`, `backtest`, `comparison`, and `side_by_side` with its `joint_backtest`.

To add a kind, subclass `Report`, give its page a file in `templates/`, and list it in `table`.
"""
