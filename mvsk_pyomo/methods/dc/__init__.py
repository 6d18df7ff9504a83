"""The paper's `method`, and the ways to write f = G - H. Read `decomposition` before those."""
