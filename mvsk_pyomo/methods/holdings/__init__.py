"""`MaxAssets` and `MinHolding` around any `method`: a `search` over `supports`."""
