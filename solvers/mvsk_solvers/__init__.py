"""Nonlinear and DC programming on Pyomo models."""
