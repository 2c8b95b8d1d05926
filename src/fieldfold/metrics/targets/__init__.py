"""A radar target's errors and images."""
