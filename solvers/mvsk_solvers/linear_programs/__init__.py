"""Linear programs. `solve` gives them to HiGHS or, with only a few rows, to the `dual_simplex`."""
