"""Ways to arrange periods and assets. Each gives a `Panel`, or None if the table is not its kind."""
