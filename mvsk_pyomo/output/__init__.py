"""Writing safely: whole `files`, in the `formats` that their names ask for, with plain `text`.

Reports and notebooks share the formats of `numbers`, `yearly` figures, the style of `figures` and a
few `charts`. A notebook shows `cards`, and a prompt shows short `reprs`.
"""
