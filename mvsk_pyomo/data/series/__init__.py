"""Panels to returns.

Read `selection`, `meaning` (from `evidence`), `joining`, `history`, `gaps` and `checks`.
"""
