"""Constants of free space in SI units, and how closely frequencies must agree."""

import math

SPEED_OF_LIGHT = 299_792_458.0
IMPEDANCE = 376.730313668
WAVENUMBER_PER_HERTZ = 2 * math.pi / SPEED_OF_LIGHT

FREQUENCY_AGREEMENT = 5e-6
"""Frequencies this close, relatively, are the same one: FEKO prints only six digits."""
