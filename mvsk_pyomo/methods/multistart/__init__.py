"""Where minima are local, a search descends from each of the `candidates` for a start.

Read `on_simplex` for the plain problem, and `constrained` for any other.
"""
