"""A table to a `panel`, once its `periods` are known. A layout gives None for another's table.

`listing` stands apart: it finds the weights or groups in a file with a row for each asset.
"""
