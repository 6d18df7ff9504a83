"""Where minima are local: the `searches` descend from each of the `candidates` for a start."""
