"""What all output shares, from files to notebooks.

`files` writes a file whole or not at all, `formats` tells its format from its name, and `text`
escapes asset names. `numbers` formats figures, and `yearly` annualizes them. `figures` has the
style of the plots, and `charts` those that both reports and notebooks draw. A notebook shows
`cards`, and a prompt shows short `reprs`.
"""
