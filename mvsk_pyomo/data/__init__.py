"""From files, as people save them, to a checked table of returns.

Start at `reader`, with its `options` and `limits`. Its stages are `files`, `cells`, `shapes` and
`series`, in that order. All of them read numbers and dates through `notation`, and make messages
of `phrases`. `side_files` reads what users give by asset, through `lists`, and `labels` matches
that to the assets. A `layout` is what the user states about any file, and `example` is a market to
try things on.
"""
