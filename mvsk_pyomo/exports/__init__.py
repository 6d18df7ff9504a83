"""Pyomo models for the user to keep.

`model` builds the whole problem and writes it to a file, and `split` hands over G, H and the convex
subproblem. `gams` and `lp` write those formats, with `labels` that they accept.
"""
