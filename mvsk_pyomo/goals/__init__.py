"""What is minimized.

Read `base`, then `preference` (which `investors` spells) and `tilt`. Goals in `standardized`
moments are `tail`, `ratios` and `programming`, with derivatives from `chain_rule`. `custom` is the
user's own, and `table` finds a goal by name.
"""
