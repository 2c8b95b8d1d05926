"""Measuring fewer samples: on a sphere, with a known surface, or on a plane."""
