"""From samples to spherical wave coefficients, with their error."""
