"""The goals: the objectives that a solve can minimize.

Read `base` first. Then read `preference`, the paper's objective, with `investors`, which parses it;
and `tilt`. `standardized` is the base of the goals in skewness and kurtosis, which are in `tail`,
`ratios` and `programming`. They get their derivatives from `chain_rule`. The classical goals are in
`variance`, `cvar`, `utility` and `parity`, whose measures of risk are in `parity_risks`. `custom`
wraps a goal that the user writes. `table` finds a goal by name, and `spellings` suggests the right
name for a wrong one.
"""
