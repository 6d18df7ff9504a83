"""`MaxAssets` and `MinHolding`, with any method.

Read `choice`, which has the stages. A `search` tries `moves` among `supports`, and the tree in
`branch` proves its choice. Both solve `relaxations`. The search begins from `seeds`. `parity`
chooses the holdings of risk parity.
"""
