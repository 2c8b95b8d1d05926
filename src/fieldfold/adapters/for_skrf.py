"""S-parameters to and from scikit-rf's networks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.adapters.antenna import opened
from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.formats.ports.touchstone import with_s_parameters
from fieldfold.parameters import option


def skrf_network(source: Any, frequency: ArrayLike | None = None) -> Any:
    """Convert an array's S-parameters to a network for scikit-rf.

    Args:
        source: an array's samples or model, or the path of one.
        frequency: in Hz or as a text. The default is the frequencies at which the S-parameters are
            stored. Between those they are interpolated.

    Returns:
        A `skrf.Network` with the ports' names. Its `s` is (F, N, N).

    Raises:
        InputError: if the source has no S-parameters. A single port's powers do not give them.

    Examples:
        >>> import fieldfold as ff
        >>> network = ff.adapters.skrf_network(ff.datasets.dipole_array())
        >>> network.port_names, network.is_reciprocal()
        (['P1', 'P2', 'P3', 'P4'], True)
    """
    skrf, source = import_extra("skrf", "touchstone"), opened(source)
    if (stored := getattr(source, "network", None)) is None:
        raise InputError(
            f"it holds no S-parameters; add them with {option('touchstone')} when you convert or "
            "compress it, or with adapters.with_network"
        )
    hertz = np.unique(stored.frequency if frequency is None else frequency_axis(frequency))
    s = stored.at(hertz) if isinstance(source, ArraySamples) else source.s(hertz)
    ohm = np.broadcast_to(stored.reference_ohm, s.shape[:2])
    network = skrf.Network(f=hertz, f_unit="Hz", s=s, z0=ohm, s_def="power")
    network.port_names = list(source.port)
    return network


def with_network(samples: Any, network: Any) -> ArraySamples:
    """Attach the S-parameters of a scikit-rf network to samples.

    Ports are matched by name if the network names them as the samples do, and otherwise by order.

    Args:
        samples: `ArraySamples`, the `SphereSamples` of one port, or the path of either.
        network: the `skrf.Network`.

    Returns:
        `ArraySamples` with the S-parameters. One port becomes an array of one.

    Raises:
        InputError: if the network has other ports, or does not cover the samples' frequencies.

    Examples:
        >>> import fieldfold as ff
        >>> import skrf
        >>> network = skrf.Network(f=[1e9], f_unit="Hz", s=[[[0.2**0.5]]])
        >>> array = ff.adapters.with_network(ff.datasets.dipole("1GHz"), network)
        >>> (abs(array.s) ** 2).round(2)
        array([[[0.2]]])
    """
    if isinstance(samples := opened(samples), SphereSamples):
        samples = ArraySamples([samples], source=samples.source)
    if not isinstance(samples, ArraySamples):
        raise InputError("add S-parameters to samples on a sphere, before you compress them")
    return with_s_parameters(samples, network)
