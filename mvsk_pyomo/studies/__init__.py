"""Studies that take many solves: comparisons, frontiers, tilts and backtests."""
