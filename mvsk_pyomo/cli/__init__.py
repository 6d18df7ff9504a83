"""The `mvsk` command. It parses and prints; heavy libraries load inside the commands.

`app` lists the `commands`, `side_by_side` and `inspect`. They share `groups` of options, which in
the order of the work are `data_options`, `estimate_options`, `problem_options` (with
`case_options`, for several problems, and `walk_options`), `method_options` and `output_options`.
`repeats` warns of a flag given twice.
"""
