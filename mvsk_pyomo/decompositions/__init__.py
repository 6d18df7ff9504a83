"""Ways to write f = G - H with both convex. Each supplies H and the Pyomo expression of G."""
