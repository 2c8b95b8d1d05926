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
    """The S-parameters of an array of one or more ports as a `skrf.Network`, with the ports' names.

    Args:
        source: an array's samples or model, or the path of one.
        frequency: in Hz or as a text; by default, those at which the S-parameters are stored.
            Between those they are a cubic spline.

    Raises:
        InputError: if the source has no S-parameters. A single port's powers do not give them.

    Example:
        >>> skrf_network("panel.fold").plot_s_db()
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
    """The samples with the S-parameters of a `skrf.Network`. One port becomes an array of one.

    Ports are matched by name where the network names them as the samples do, and else by order.

    Example:
        >>> array = with_network("panel.npz", skrf.Network("panel.s4p"))
    """
    if isinstance(samples := opened(samples), SphereSamples):
        samples = ArraySamples([samples], source=samples.source)
    if not isinstance(samples, ArraySamples):
        raise InputError("add S-parameters to samples on a sphere, before you compress them")
    return with_s_parameters(samples, network)
