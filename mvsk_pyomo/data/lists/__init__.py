"""From a file with a row for each asset to its weights, positions or groups.

`rows` cuts the file into cells. `tables` finds each `listing` among them, by the `signs` of what a
row is, and `choice` takes one. `entries` picks the rows that hold an asset, and `totals` finds
those that add them up. `weights`, `groups` and `positions` each read one kind of list; the last
has `roles`, `money` and `lots` to help it.
"""
