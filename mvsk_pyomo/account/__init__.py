"""An investor's account.

Read `holdings`, then `quotes` for where its prices came from, and `money` for what counts as cash.
`file` reads an account from a broker's export.
"""
