"""The paper's tables and figures, and benchmarks against peers. Not installed."""
