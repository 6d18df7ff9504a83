"""Results as text, tables, JSON, plots and pages.

`summaries` put a result into words, and `plots` draw it. The `terminal` shows the first, and a
`page` both. `saving` chooses by a file's name among that page, a plot, `tables`, a `workbook` and
JSON `records`, which `loading` reads back.
"""
