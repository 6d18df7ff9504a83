"""A table to a `panel`, once its `periods` are known. A layout gives None for another's table.

The layouts are `transposed`, `long`, `paired`, `quotes` and, if none of those, `wide`. `listing`
stands apart: it finds the weights or groups in a file with a row for each asset.
"""
