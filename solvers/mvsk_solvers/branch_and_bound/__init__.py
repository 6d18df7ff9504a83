"""Branch and bound: one `loop` for any tree, and the `gaps` at which a proof counts as done."""
