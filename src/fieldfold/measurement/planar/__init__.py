"""Planar scans: filling in a sparse one, and the plane-wave spectrum transform."""
