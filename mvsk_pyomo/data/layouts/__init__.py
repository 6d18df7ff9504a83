"""Layouts of periods and assets. Each gives a `Panel`, or None for a table of another kind."""
