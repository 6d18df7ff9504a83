"""Feasible portfolios to start from, or the reason that there are none.

Read `search`. It tries `sparse` starts, `pairs` where there may be short positions, and a point in
the goal's `domain`. If nothing is feasible, `conflicts` names the limits at fault.
"""
