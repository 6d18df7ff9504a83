"""From files, as people save them, to a checked table of returns.

Start at `reader`, with its `options` and its `limits` on size. Its stages are `files`, `cells`,
`shapes` and `series`, in that order. All of them parse numbers and dates with `notation`, and build
messages with `phrases`.

`side_files` reads the files that have a row for each asset, using `lists`, and `labels` matches
their names to the assets. A `layout` is what the user states about a file. `example` is a simulated
market.
"""
