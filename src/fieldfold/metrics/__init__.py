"""An antenna's far-field pattern from any source, and the figures that describe it."""
