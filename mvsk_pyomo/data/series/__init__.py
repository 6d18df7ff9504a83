"""Panels to returns.

Read `stacking`, `selection`, `meaning` (from `evidence`), `joining`, `calendar`, `gaps` and
`checks`. `last_prices` keeps the quotes that orders need.
`alignment` puts another series on the periods of the returns, which `timeline` describes.
"""
