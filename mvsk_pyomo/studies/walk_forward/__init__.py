"""The parts of a backtest.

A backtest follows a `schedule`. At each step `rebalancing` makes a `decision`, with a
`partial_trade` if a cap on turnover is in the way, and a `ledger` books it. `performance` and
`utility` sum up the returns, and `notes` has the warnings. `years` gives the calendar returns, and
`losses` the drawdowns and tails.
"""
