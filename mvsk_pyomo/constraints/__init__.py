"""Constraints. Each writes itself into the Pyomo model, so it works with every method."""
