"""Writes the Python and the command reference from the code. `make references` runs it."""
