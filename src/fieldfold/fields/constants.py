"""Constants of free space, in SI units."""

import math

SPEED_OF_LIGHT = 299_792_458.0
IMPEDANCE = 376.730313668
WAVENUMBER_PER_HERTZ = 2 * math.pi / SPEED_OF_LIGHT
