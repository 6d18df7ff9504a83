"""A portfolio's moments as functions of its weights.

`base` says what an estimate gives, and `polynomial` the form that those functions take. Each other
estimate is a file like `sample`. `moments` and `comoments` are the numbers that users see.
"""
