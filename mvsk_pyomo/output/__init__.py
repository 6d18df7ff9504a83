"""Writing safely: whole `files`, in the `formats` that their names ask for, with plain `text`."""
