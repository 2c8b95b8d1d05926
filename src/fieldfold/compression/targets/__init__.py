"""Monostatic or bistatic samples to a `ScatterModel`."""
