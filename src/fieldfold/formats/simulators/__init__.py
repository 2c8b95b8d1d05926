"""The formats of programs that use a pattern as the root of its gain."""
