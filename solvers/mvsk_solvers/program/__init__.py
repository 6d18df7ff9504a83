"""What solvers are given: an `nlp` made of `functions`, some `external`; or a `linear_program`."""
