"""Writing safely: whole files, in the format that the name asks for, with names kept as text."""
