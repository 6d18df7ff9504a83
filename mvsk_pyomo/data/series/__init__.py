"""Panels to returns.

Read `selection`, `meaning` (from `evidence`), `joining`, `calendar`, `gaps` and `checks`.
`alignment` puts another series on the periods of the returns, which `timeline` describes.
"""
