"""A table to a `panel`, once its `periods` are known. A layout gives None for another's table."""
