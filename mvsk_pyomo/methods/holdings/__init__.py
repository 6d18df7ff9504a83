"""`MaxAssets` and `MinHolding` around any `method`.

A `search` tries `moves` among `supports`, and `branch` proves its choice. Both solve `relaxations`.
"""
