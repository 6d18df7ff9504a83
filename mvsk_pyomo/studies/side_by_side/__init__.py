"""Several portfolios, set side by side.

`study` has the function, and `outcome` what it returns. The function matches its `entries` to one
list of assets, runs their `solves`, and `scores` the answers. Given a window, it takes them all on
one `walk` forward. `notes` merges their warnings. `crossing` makes the command's problems from its
preferences, goals and estimates.
"""
