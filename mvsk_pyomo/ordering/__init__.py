"""From a result's weights to orders that a broker takes.

Start with `rounding`, which has the function `orders`; the module `orders` has what it returns.
The function gathers the `positions` with their `prices`, and writes the `mandate` as functions of
the weights. A rule with `own_variables` needs a linear program for that. The `lattice` is the set
of trades that can be made. The `search` improves a point of it by `moves`, and asks HiGHS for a
`selection` if those cannot meet the limits. The `ledger` then counts the money in decimals.
"""
