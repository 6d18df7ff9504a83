"""How people write `numbers` and `dates`, their `frequency`, and the `vocabulary` of headers."""
