"""Models of patterns that have levels but no phase."""
