"""From files, as people save them, to a checked table of returns.

Start at `reader`, with its `options` and `limits`. Its stages are `files`, `cells`, `layouts` and
`series`, in that order. All of them read numbers and dates through `notation`, and make messages
of `phrases`. `side_files`, `benchmark_files` and `labels` are for what users give by asset, and
`example` is a market to try things on.
"""
