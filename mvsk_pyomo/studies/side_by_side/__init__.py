"""Several portfolios, set side by side.

`study` is the function, and `outcome` what it returns. It makes `entries` of what it is given,
runs their `solves`, `scores` the answers, and with a window takes one `walk` forward of them all.
`crossing` makes the command's problems from its preferences, goals and estimates.
"""
