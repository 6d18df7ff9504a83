"""How people write `numbers` and `dates`, their `frequency`, and the `vocabulary` of headers.

`span` selects the range of periods that a user asks for.
"""
