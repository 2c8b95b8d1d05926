"""The compressive sensing methods of Valdez et al. for wideband spherical scans.

`fieldfold.recover` runs these methods by name, and is all that most users need. The functions here
give access to their parts, such as the random sampling and the polychromatic measurements.
"""

import sys

from fieldfold.measurement.spherical.valdez import methods, models, sampling, sensing, taper

__all__ = ["methods", "models", "sampling", "sensing", "taper"]

# So that `from fieldfold.recovery.valdez.methods import solve` finds them too.
sys.modules.update({f"{__name__}.{name}": globals()[name] for name in __all__})
