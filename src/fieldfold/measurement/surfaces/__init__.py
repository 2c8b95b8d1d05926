"""Reduced-order models: the fields that currents on a surface round the antenna can radiate."""
