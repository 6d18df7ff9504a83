"""How people write `numbers` and `dates`, their `frequency`, and the `vocabulary` of headers.

`span` is the periods that a user asks for.
"""
