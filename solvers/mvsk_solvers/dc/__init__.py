"""The DC `loop` of arXiv:1906.01509, with its `subproblem`, `lifting` and `line_search`.

`model` runs it on a user's Pyomo model. `polynomial`, `projections` and `differences` are the
paper's tools for splitting, stepping and linearizing.
"""
