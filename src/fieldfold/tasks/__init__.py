"""Python twins of the commands that work on any file: info, convert, compare, eval and demo."""
