"""Local descents."""
