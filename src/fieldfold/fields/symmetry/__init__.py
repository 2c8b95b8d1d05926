"""Filling in the azimuths that cuts lack, by a symmetry that the cuts themselves show."""

from fieldfold.fields.symmetry.detection import complete_by_symmetry

__all__ = ["complete_by_symmetry"]
