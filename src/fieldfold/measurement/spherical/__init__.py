"""Spherical near-field measurement: planning, probe correction and recovery from few samples."""
