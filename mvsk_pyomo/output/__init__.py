"""Writing safely: whole `files`, in the `formats` that their names ask for, with plain `text`.

What reports and notebooks share is here too: the formats of `numbers`, `yearly` figures, the
style of `figures`, and a few `charts`. A notebook shows `cards`, and a prompt short `reprs`.
"""
