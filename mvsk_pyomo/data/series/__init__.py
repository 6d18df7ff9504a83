"""Panels to returns.

Read `selection`, `meaning` (from `evidence`), `joining`, `calendar`, `gaps` and `checks`.
"""
