"""Vector spherical waves."""
