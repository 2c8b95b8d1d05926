"""Completing a sparse planar scan."""
