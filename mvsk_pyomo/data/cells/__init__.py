"""Sheets to a `table`: `containers` finds `blocks`, and `delimited` or `frames` parses one.

`headers` names its columns. `rows` is the simpler road for a small file that lists assets.
"""
