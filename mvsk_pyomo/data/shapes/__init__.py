"""From a table to a `panel`, once its `periods` are known.

The layouts are tried in turn: `transposed`, `long`, `paired`, `quotes` and last `wide`. Each
returns None if the table is not of its kind. `listing` is separate: it finds the weights or groups
in a file with a row for each asset.
"""
