"""From a `Problem` to a `Result`.

`solve` hands the problem's instance to the plan in `mvsk_pyomo.methods`. `checked_result` checks
what comes back, apart from the solver, and `plausibility` warns of answers that cannot be meant.
`variables` reads back the user's own, and `watching` shows progress and answers Ctrl-C.
"""
