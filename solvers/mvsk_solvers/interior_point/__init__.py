"""Interior-point steps for large programs whose answer keeps most variables in play.

`path` follows the central path, and `low_rank` solves its Newton equations without an n x n matrix.
`centre` minimizes a function plus a logarithmic barrier, which is what risk parity needs.
"""
