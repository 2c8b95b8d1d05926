"""Samples or coefficients to a field model of verified error."""
