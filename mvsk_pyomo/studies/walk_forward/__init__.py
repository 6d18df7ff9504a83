"""The parts of a backtest.

It follows a `schedule`. At each step `rebalancing` comes to a `decision`, by a `partial_trade` if
it must, and a `ledger` books it. `performance`, with `utility`, and `notes` sum it up. Its returns
are also read by calendar `years`, and for their `losses`.
"""
