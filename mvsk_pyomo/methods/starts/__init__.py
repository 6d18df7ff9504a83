"""Feasible portfolios to start from, or the reason that there are none.

Read `search`. It tries `sparse` starts, and `pairs` where there may be short positions. If none is
feasible, `conflicts` names the limits at fault.
"""
