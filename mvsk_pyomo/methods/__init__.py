"""From a `Problem` to a `Result`.

Read `solve` and its `options`, then `base` and `table`. The methods are `auto` (with its `newton`
steps), `direct`, `dc` and, for the user's integer variables, `integers`. `proof`, `holdings` and
`riskless` each wrap one, and `tail_periods` repeats a whole solve under a cap on CVaR.

The goal's `preparation` and the `starts` come before a method. `checked_result` comes after, with
doubts about its `plausibility`.
"""
