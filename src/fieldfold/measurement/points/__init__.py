"""Scans at any points: cylinders, planes, robot arms and drones."""
