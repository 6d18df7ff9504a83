"""The `mvsk` command. It parses and prints; heavy libraries load inside the commands.

`app` lists the commands, which are in `commands`, `side_by_side` and `inspect` (with
`inspect_lists`). They share `groups` of options. In the order of the work, those are
`data_options`, `estimate_options`, `problem_options` (with `case_options`, for several problems,
and `walk_options`), `method_options`, `order_options` and `output_options`. `repeats` warns of a
flag given twice.
"""
