"""The Gaussian process priors among which the planar fill chooses."""
