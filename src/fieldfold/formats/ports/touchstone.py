"""S-parameters from and to Touchstone files, through scikit-rf."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import AccuracyWarning, InputError, InputWarning, naming, warn
from fieldfold.extras import import_extra
from fieldfold.fields.constants import FREQUENCY_AGREEMENT
from fieldfold.fields.port_matching import matched_places, plain_name
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports
from fieldfold.fields.ports.s_parameters import DEFAULT_REFERENCE_OHM, SParameters
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.fields.units import format_frequency
from fieldfold.files import PathLike, open_output
from fieldfold.formats.source import library_errors, open_source
from fieldfold.parameters import option

_SUFFIX = re.compile(r"\.(?:[syz](\d{1,5})p|ts)", re.IGNORECASE)
_SWEEP_POINTS = 201
"""The usual number of a network analyser."""
_ACTIVE = 1.02
"""A passive network returns no more power than it is sent; solvers miss that by up to 1%."""
_COARSE = 0.01
"""A spline error in S that the default tolerance would not hide."""
_OTHER_MATCH = 0.05
"""Reflected shares of the power that differ by more do not come from the same port and
reference impedance. A coarser mesh or an interpolated sweep moves them by less."""


def is_touchstone(path: PathLike) -> bool:
    """Whether the name is that of a Touchstone file, like array.s16p."""
    return bool(_SUFFIX.fullmatch(Path(path).suffix))


def natural_key(name: str) -> list[Any]:
    """Sorts names as people count, with element2 before element10."""
    words = re.split(r"([0-9]{1,30})", name)
    return [int(word) if place % 2 else word.lower() for place, word in enumerate(words)]


def _skrf() -> Any:
    return import_extra("skrf", "touchstone", "a Touchstone file")


def read_touchstone(path: PathLike) -> tuple[SParameters, list[str]]:
    """The S-parameters in a file, and the names that it gives its ports, if any."""
    skrf = _skrf()
    with open_source(path) as source:
        # Given a path, scikit-rf first tries to unpickle the file, which could run code.
        text = io.StringIO(source.head(source.size).decode("utf-8-sig", "replace"), newline=None)
        text.name = Path(path).name.removesuffix(".gz")
        if not is_touchstone(text.name):
            raise InputError("the name of a Touchstone file must end like .s4p, or in .ts")
        with library_errors("Touchstone file"), warnings.catch_warnings(action="ignore"):
            network = skrf.Network()
            network.read_touchstone(text)
        return from_network(network)


def from_network(network: Any) -> tuple[SParameters, list[str]]:
    """The same from a `skrf.Network`."""
    if not (is_wave := network.f > 0).any():
        raise InputError("it holds no S-parameters above 0 Hz; export it again")
    if set(getattr(network, "port_modes", "S")) != {"S"}:
        raise InputError("it holds mixed-mode S-parameters; export single-ended ones")
    ohm, names = network.z0[is_wave], [str(name).strip() for name in network.port_names or ()]
    reference = ohm[0].real
    if not np.allclose(ohm, reference, rtol=1e-6, atol=0):
        # The patterns belong to these matched ports, so renormalising S would part the two.
        reference = np.median(ohm.real, axis=0)
        reference = np.where(reference > 0, reference, DEFAULT_REFERENCE_OHM)
        warn(
            InputWarning,
            "the S-parameters refer to port impedances that are complex or change with frequency. "
            "They are kept as they are, which suits patterns of ports with those terminations; "
            "reference_ohm holds only the median of each",
        )
    return SParameters(network.f[is_wave], network.s[is_wave], reference), names


def with_s_parameters(samples: ArraySamples, touchstone: Any) -> ArraySamples:
    """The samples with the S-parameters of a file, a `skrf.Network` or `SParameters`.

    Ports are matched by name where the file names them as the patterns do, and else by order.
    """
    require_frequency(samples.frequency, samples.source)
    title, names = "the S-parameters", list[str]()
    if isinstance(touchstone, str | os.PathLike):
        title, (network, names) = os.fspath(touchstone), read_touchstone(touchstone)
    elif hasattr(touchstone, "z0"):
        network, names = from_network(touchstone)
    elif not isinstance(network := touchstone, SParameters):
        raise InputError(f"expected a Touchstone file or a network, not {type(network).__name__}")
    with naming(title):
        samples = replace(samples, network=network)
    network = _reordered(network, _places(samples.port, names, title))
    network = _within_band(network, samples.frequency)
    _warn_of_faults(network, samples, title)
    note = "its S-parameters hold if each pattern is for a wave into its port, with all terminated"
    return samples.map_ports(partial(_noted, note=note), network=network)


def _noted(samples: SphereSamples, note: str) -> SphereSamples:
    return replace(samples, notes=tuple(dict.fromkeys((*samples.notes, note))))


def _places(ports: Sequence[str], names: list[str], title: str) -> list[int]:
    """For each port of the patterns, its place in the file."""
    if places := matched_places(ports, names, f"{title}: its ports and the patterns"):
        return places
    if set(map(plain_name, names)) & set(map(plain_name, ports)):
        raise InputError(
            f"{title}: its ports ({list_ports(names)}) share only some names with the patterns' "
            f"({list_ports(ports)}); rename them so that all agree"
        )
    counted = sorted(ports, key=natural_key)
    if list(ports) != counted and list(ports) in (sorted(ports), sorted(ports, key=_as_listed)):
        warn(
            InputWarning,
            f"{title}: the ports came in a shell's order ({list_ports(ports)}), so its rows were "
            f"taken to be in the order of their numbers ({list_ports(counted)})",
        )
        return [counted.index(name) for name in ports]
    return list(range(len(ports)))


def _as_listed(name: str) -> str:
    """In most locales a shell passes over punctuation, which puts e10.ffs before e1.ffs."""
    return re.sub(r"[\W_]", "", name.lower()) + "z"


def _reordered(network: SParameters, places: list[int]) -> SParameters:
    ohm = np.broadcast_to(network.reference_ohm, len(places))[places]
    return SParameters(network.frequency, network.s[:, places][:, :, places], ohm)


def _within_band(network: SParameters, frequency: Any) -> SParameters:
    """Without what lies beyond the patterns' band, but for the two points that a spline needs."""
    knots, order = np.unique(network.frequency, return_index=True)
    low, high = np.searchsorted(knots, [frequency.min(), frequency.max()])
    kept = order[max(low - 2, 0) : high + 3]
    return replace(network, frequency=network.frequency[kept], s=network.s[kept])


def _warn_of_faults(network: SParameters, samples: ArraySamples, title: str) -> None:
    frequency = samples.frequency
    s, distance = network.at(frequency), network.nearest(frequency)[1]
    if (between := distance > FREQUENCY_AGREEMENT).any():
        # A spline's error grows as the fourth power of the change over half a step.
        turn = abs(s - network.nearest(frequency)[0])[between].max() / abs(s).max()
        if len(network.frequency) < 4 or turn**4 > _COARSE:
            warn(
                AccuracyWarning,
                f"{title}: its frequencies miss those of the patterns and lie too far apart to "
                "fix the S-parameters there; export it at more frequencies",
            )
    returned = (abs(s) ** 2).sum(axis=1).max(axis=1)
    if returned.max() > _ACTIVE:
        warn(
            InputWarning,
            f"{title}: at {format_frequency(frequency[returned.argmax()])} its ports return "
            f"{returned.max():.2f} times the power that they are sent, which no passive array does",
        )
    for index in range(1 if samples.is_lazy else len(samples)):
        if (powers := samples[index].powers) is None:
            continue
        reflected = 1 - powers.watts("accepted") / powers.watts("incident")
        # Solvers differ in whether power that leaves by the other ports counts as accepted.
        shares = abs(s[:, index, index]) ** 2, (abs(s[:, :, index]) ** 2).sum(axis=1)
        misses = np.nan_to_num(abs(np.array(shares) - reflected)).min(axis=0)
        if misses[worst := misses.argmax()] > _OTHER_MATCH:
            warn(
                InputWarning,
                f"{title}: at {format_frequency(frequency[worst])} port {samples.port[index]} "
                f"reflects {shares[0][worst]:.0%} of its power, but its pattern states "
                f"{reflected[worst]:.0%}; check the order of the ports and the reference impedance",
            )
            return


def s_parameters_of(array: Any) -> SParameters:
    """Those of an array's samples, or of its model at the frequencies that were given for them."""
    if array.network is None:
        raise InputError(f"the array has no S-parameters to write; see {option('touchstone')}")
    if isinstance(array, ArraySamples):
        return array.network
    frequency = np.unique(np.clip(array.network.frequency, *array.band))
    if array.sweep_history:  # the few solves are too far apart for other programs to interpolate
        frequency = np.linspace(frequency[0], frequency[-1], _SWEEP_POINTS)
    return SParameters(frequency, array.s(frequency), array.reference_ohm)


def write_touchstone(
    network: SParameters, ports: Sequence[str], path: PathLike, *, overwrite: bool
) -> None:
    """Write the S-parameters with the ports' names, as version 2 if their impedances differ."""
    count, suffix = network.port_count, Path(path).suffix.lower()
    if suffix not in (f".s{count}p", ".ts"):
        raise InputError(f"{path}: the name for {count} ports must end in .s{count}p or .ts")
    skrf, order = _skrf(), np.argsort(network.frequency)
    ohm = np.broadcast_to(network.reference_ohm, (len(order), count))
    written = skrf.Network(f=network.frequency[order], f_unit="Hz", s=network.s[order], z0=ohm)
    written.port_names = list(ports)
    version = "2.0" if suffix == ".ts" or np.ptp(ohm) else "1.0"
    text = written.write_touchstone("a", return_string=True, skrf_comment=False, version=version)
    with open_output(path, overwrite=overwrite) as stream:
        stream.write(text.encode())
