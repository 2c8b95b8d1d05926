"""Sample types, grids, polarisation, metrics and units."""
