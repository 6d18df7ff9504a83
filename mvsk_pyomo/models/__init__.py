"""Portfolios as Pyomo models.

Goals and constraints write into a `builder`, whose weights lie in a `box`. `portfolio` calls them
in turn, and `program` compiles the model for the methods. `derivatives` lets a user's rule
differentiate the moments.
"""
