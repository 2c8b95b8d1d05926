"""The command line: one module per command, which only parses, calls and prints."""
