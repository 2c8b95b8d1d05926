"""Solvers that know no electromagnetics."""
