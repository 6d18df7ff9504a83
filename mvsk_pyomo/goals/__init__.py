"""What is minimized.

Read `base`, then `preference` (which `investors` spells) and `tilt`. Goals in `standardized`
moments are `tail`, `ratios` and `programming`, with derivatives from `chain_rule`. The usual
rivals are `variance`, `cvar`, `utility`, and `parity` in one of its `parity_risks`. `custom` is the
user's own. `table` finds a goal by name, and `spellings` knows what else it is called.
"""
