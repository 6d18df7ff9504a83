"""From a file with a row for each asset to its weights, positions or groups.

`rows` cuts the file into cells, and `signs` tells headers, data and notes apart. `tables` finds the
tables, each a `listing`, and `choice` picks one. `entries` picks the rows that hold an asset, and
`totals` finds the rows that add up others. `weights`, `groups` and `positions` each read one kind
of list. `positions` uses `roles` for its columns, `money` for amounts and cash, and `lots`.
"""
