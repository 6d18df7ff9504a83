"""An investor's account: its `holdings`, their `quotes`, and the `file` that a broker exports."""
