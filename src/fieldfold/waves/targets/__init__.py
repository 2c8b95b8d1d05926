"""Orthonormal functions of direction in which a target's scattering is expanded."""
