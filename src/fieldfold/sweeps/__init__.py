"""Adaptive sweeps: a whole band from a handful of solver runs."""
