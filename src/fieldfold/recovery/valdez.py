"""The methods of Valdez et al., under the name that release 0.1.0 documented."""

import sys

from fieldfold.measurement.spherical.valdez import methods, models, sampling, sensing, taper

__all__ = ["methods", "models", "sampling", "sensing", "taper"]

# So that `from fieldfold.recovery.valdez.methods import solve` finds them too.
sys.modules.update({f"{__name__}.{name}": globals()[name] for name in __all__})
