"""Panels to returns: `meaning` (from `evidence`), `selection`, `joining`, `gaps`, `checks`."""
