"""Decoding text, and reading and writing the numbers in it."""
