"""The sweep of a radar target, which chooses incidences as well as frequencies."""
