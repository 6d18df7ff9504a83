"""From a table to a `panel`, once its `periods` are known.

The shapes are tried in turn: `transposed`, `long`, `paired`, `quotes` and last `wide`. Each
returns None if the table is not of its kind.
"""
