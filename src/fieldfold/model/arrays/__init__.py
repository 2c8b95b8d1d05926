"""The model of an array, and the codes that hold all its ports together."""
