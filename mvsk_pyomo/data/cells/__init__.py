"""Sheets to a `table`: `containers` finds `blocks`, and `delimited` or `frames` parses one."""
