"""Bytes to sheets of text: `sources`, then `decoding` or `workbook`, then `lines` and `sheet`.

`documents` reads the small files that are taken whole, such as TOML.
"""
