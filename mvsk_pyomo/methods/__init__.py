"""From a `Problem` to a `Result`.

Read `solve`, then `base` and `table`. The methods are `auto`, `direct` and `dc`; `proof` and
`holdings` each wrap one. `starts` and `diagnosis` come before them, and `checked_result` after.
"""
