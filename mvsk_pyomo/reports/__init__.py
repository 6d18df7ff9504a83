"""Results as text, tables, JSON, plots and pages."""
