"""Bytes to sheets of text: `sources`, then `decoding` or `workbook`, then `lines` and `sheet`."""
