"""Bayesian inference and experimental design. Nothing here knows electromagnetics."""
