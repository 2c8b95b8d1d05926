"""Solvers for sparse and low-rank unknowns."""
