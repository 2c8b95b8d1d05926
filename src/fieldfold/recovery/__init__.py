"""Keeps `fieldfold.recovery.valdez` importable. See `fieldfold.measurement.spherical`."""
