"""TM scattering by a perfectly conducting cylinder of any cross-section."""
