"""Python twins of the commands: they take paths as well as data."""
