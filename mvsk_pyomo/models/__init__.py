"""Portfolios as Pyomo models."""
