"""A model as an analytic beam of pyuvdata."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from fieldfold.adapters.antenna import Antenna
from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.fields.ports.array_samples import Port
from fieldfold.fields.powers import Normalisation
from fieldfold.formats.simulators.beamfits import FEED_ANGLES
from fieldfold.parameters import option
from fieldfold.waves.sampler import Uncovered


def pyuvdata_beam(
    source: Any,
    *,
    normalisation: Normalisation | None = None,
    ports: Port | Sequence[Port] | None = None,
    uncovered: Uncovered = "warn",
    **options: Any,
) -> Any:
    """Wrap a model as a beam for pyuvdata, at any frequency in the model's band.

    The model's x axis points east, its y axis north, and its z axis to the zenith. The first port
    is the feed "x", and a second one is the feed "y".

    Args:
        source: a model or an expansion, or the path of one. A list of them gives a port for each.
        normalisation: "realised", "gain" or "directivity". The default is the first of these that
            the model's powers determine, with a warning if that is not the realised gain.
        ports: the names or indices of one or two of an array's ports.
        uncovered: as for `FieldModel.sampler`.
        options: those of `AnalyticBeam`, like `feed_array=["r", "l"]` or `feed_angle`.

    Returns:
        A `pyuvdata.analytic_beam.AnalyticBeam`, whose field is the square root of the gain. It can
        be pickled.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> waves = ff.expand(ff.datasets.dipole())
        >>> beam = ff.adapters.pyuvdata_beam(waves, normalisation="directivity")
        >>> horizon = {"az_array": np.zeros(1), "za_array": np.array([np.pi / 2])}
        >>> print(f"{beam.power_eval(**horizon, freq_array=np.array([1e9])).real.max():.2f}")
        1.50
    """
    import_extra("pyuvdata", "pyuvdata")
    antenna = Antenna.of(source, ports, normalisation, uncovered)
    if (count := len(antenna.ports)) > len(FEED_ANGLES):
        raise InputError(
            f"a beam has one or two feeds, and these are {count} ports; choose them with "
            f"{option('ports')}, or give one beam of the array, like array.beam(weights)"
        )
    feeds = options.setdefault("feed_array", list(FEED_ANGLES)[:count])
    if len(feeds) != count:
        raise InputError(f"{option('feed_array')} needs one label for each of the {count} ports")
    if "x_orientation" not in options:
        options.setdefault("feed_angle", [FEED_ANGLES.get(feed, 0.0) for feed in feeds])
    return import_module("fieldfold.adapters.model_beam").ModelBeam(antenna=antenna, **options)
