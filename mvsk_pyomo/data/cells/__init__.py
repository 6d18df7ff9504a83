"""From sheets to a `table`.

`containers` finds the `blocks` of data, `delimited` or `frames` parses one, and `headers` names its
columns.
"""
