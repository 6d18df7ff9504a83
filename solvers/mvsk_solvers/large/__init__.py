"""Large programs, solved on a `working_set`; `feasibility` finds a point to start from.

Other steps choose the set: `simplex_newton` on the plain simplex, and `interior` with `low_rank`
where the answer is dense. `sqp` serves searches that solve thousands of small programs. Those two
read a program's `structure`, above all its `hinges`.
"""
