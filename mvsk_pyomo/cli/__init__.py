"""The `mvsk` command. It parses and prints; heavy libraries load inside the commands."""
