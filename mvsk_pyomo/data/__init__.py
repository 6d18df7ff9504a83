"""From files, as people save them, to a checked table of returns.

Start at `reader`. Its stages are `files`, `cells`, `layouts` and `series`, in that order, and all
of them read numbers and dates through `notation`. `side_files` and `labels` are for what users
give by asset.
"""
