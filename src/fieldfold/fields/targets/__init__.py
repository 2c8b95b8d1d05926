"""A radar target's scattering matrix at sample directions."""
