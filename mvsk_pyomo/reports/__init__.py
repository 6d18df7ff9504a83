"""Outcomes (results, orders and studies) as text, tables, JSON, plots and pages.

Start with `kinds`: a class for each kind of outcome says what its reports contain. It takes its
words from `summaries` and its drawings from `plots`.

The writers each know one format, and no kind of outcome: `terminal`, `records` (JSON), `tables`
(CSV, Markdown and LaTeX), `workbook`, `page` (HTML) and `plotting`. `saving` chooses among them by
a file's name, and `loading` reads a result back from its JSON file.
"""
