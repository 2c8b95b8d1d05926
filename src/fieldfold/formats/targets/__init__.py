"""A target's scattering in the neutral layout, in tables and in the files of solvers."""
