"""Pyomo models for the user to keep.

`model` builds the whole problem and writes it to a file, and `split` hands over G, H and the convex
subproblem. `qcqp` lifts a convex preference to degree 2. `gams` and `lp` write those formats, with
`labels` that they accept.
"""
