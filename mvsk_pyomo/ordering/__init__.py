"""From a result's weights to orders that a broker takes.

Start with `rounding`, which is the function `orders`, and the `orders` that it returns. It gathers
the `positions` with their `prices`, and the `mandate` as functions of the weights; a rule with
`own_variables` needs a linear program for that. The `lattice` is the trades that can be made. The
`search` walks it by `moves`, and calls on a `selection` by HiGHS if those cannot meet the limits.
The `ledger` then counts the money in decimals.
"""
