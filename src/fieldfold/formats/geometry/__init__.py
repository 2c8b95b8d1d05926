"""Polygons and triangle meshes."""
