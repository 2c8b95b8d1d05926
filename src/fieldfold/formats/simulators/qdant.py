"""QuaDRiGa's array antennas, .qdant: XML with each element's gain in dB and phase in degrees.

Rows are elevations from the south pole up, and columns are azimuths from -180 degrees. The
components are those along the usual theta-hat and phi-hat. Each frequency is one `arrayant`.
"""

import json
import re
from dataclasses import replace
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.interface import ON_SPHERE, PORTS, Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.simulators.root_gain import RootGains
from fieldfold.formats.source import Source, library_errors
from fieldfold.formats.text.numbers import write_lines

_COMPONENTS = ("Etheta", "Ephi")
_NULL_DB = -300.0
"""The level that is written for an exact null."""
_SAME_DEGREES = 1e-6
_COMMENT = re.compile(rb"<!-- fieldfold (.*?) -->")


def position_phase(
    frequency: float, position: RealArray, theta: RealArray, phi: RealArray
) -> ComplexArray:
    """(T, P): the factor that QuaDRiGa gives an element at `position`, on a grid in radians."""
    path = unit_vectors(theta[:, None], phi)[0] @ position
    return np.exp(1j * WAVENUMBER_PER_HERTZ * frequency * path)


def _whole_sphere(gains: RootGains) -> RootGains:
    """The gains from pole to pole and from -180 degrees on. Below a ground they are zero."""
    theta, values = gains.theta, gains.values
    if gains.medium.has_ground and len(theta) > 1 and abs(theta[-1] - 90) < _SAME_DEGREES:
        theta = np.append(theta, 180 - theta[-2::-1])
        values = np.pad(values, [(0, 0), (0, 0), (0, len(gains.theta) - 1), (0, 0), (0, 0)])
    gap = (theta[1] - theta[0]) / 2 if len(theta) > 1 else 0
    reaches_poles = max(theta[0], 180 - theta[-1]) < gap + _SAME_DEGREES
    if not reaches_poles or abs(np.ptp(gains.phi) - 360) > _SAME_DEGREES:
        raise InputError(
            "QuaDRiGa would fill the directions that these samples lack with the nearest values; "
            "give the whole sphere, which a model can be evaluated on"
        )
    phi = (gains.phi[:-1] + 180 + _SAME_DEGREES) % 360 - 180 - _SAME_DEGREES
    order = np.argsort(phi)
    return replace(gains, theta=theta, phi=phi[order].round(9), values=values[:, :, :, order])


def _tag(name: str, values: RealArray) -> str:
    """Numbers in a row, or the rows of a matrix with commas within them."""
    words = (",".join(f"{number:.15g}" for number in np.ravel(each)) for each in values)
    return f"<{name}>{' '.join(words)}</{name}>"


def write(data: SphereSamples | ArraySamples, stream: BinaryIO) -> None:
    """Write each port as an element, about its own position if that is known."""
    gains = _whole_sphere(RootGains.of(data))
    count, positions = len(gains.values), getattr(data, "port_position", None)
    positions = np.zeros((count, 3)) if positions is None else positions
    # A comment must hold no two hyphens in a row, and a port's name may.
    comment = re.sub("[-<>]", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(gains.description))
    write_lines(
        stream, '<?xml version="1.0"?>', '<qdant xmlns="http://www.quadriga-channel-model.de">',
        f"<!-- fieldfold {comment} -->", _tag("layout", np.arange(1.0, len(gains.frequency) + 1)),
    )  # fmt: skip
    angles = np.radians(gains.theta), np.radians(gains.phi)
    for index, hertz in enumerate(gains.frequency):
        write_lines(
            stream, f'<arrayant id="{index + 1}">', "<name>fieldfold</name>",
            f"<CenterFrequency>{hertz:.17g}</CenterFrequency>", f"<NoElements>{count}</NoElements>",
            _tag("ElementPosition", positions), _tag("ElevationGrid", 90 - gains.theta[::-1]),
            _tag("AzimuthGrid", gains.phi), _tag("CouplingAbs", np.eye(count)),
            _tag("CouplingPhase", np.zeros((count, count))),
        )  # fmt: skip
        for element, position in enumerate(positions):
            own = gains.values[element, index] / position_phase(hertz, position, *angles)[..., None]
            for name, values in zip(_COMPONENTS, np.moveaxis(own[::-1], -1, 0), strict=True):
                level = 20 * np.log10(np.maximum(abs(values), 10 ** (_NULL_DB / 20)))
                for kind, table in (("Mag", level), ("Phase", np.angle(values, deg=True))):
                    write_lines(stream, f'<{name}{kind} el="{element + 1}">')
                    np.savetxt(stream, table, "%.8g")
                    write_lines(stream, f"</{name}{kind}>")
        write_lines(stream, "</arrayant>")
    write_lines(stream, "</qdant>")


def _numbers(node: ElementTree.Element, count: int | None = None) -> RealArray:
    try:
        values = np.array((node.text or "").replace(",", " ").split(), float)
    except ValueError:
        raise InputError(f"its {node.tag} holds something that is no number") from None
    if not len(values) or count not in (None, len(values)):
        raise InputError(f"its {node.tag} holds {len(values)} numbers, and needs {count or 'some'}")
    if not (np.isfinite(values) | (node.tag.endswith("Mag") & (values < 0))).all():
        raise InputError(f"its {node.tag} holds a number that is not finite")
    return values


def _child(antenna: ElementTree.Element, name: str, count: int | None = None) -> RealArray:
    if (node := antenna.find(name)) is None:
        raise InputError(f"an arrayant in it has no {name}")
    return _numbers(node, count)


def _antenna(antenna: ElementTree.Element) -> tuple[RootGains, RealArray | None]:
    """The ports of one `arrayant`, and their positions if each of them is one element."""

    def optional(name: str, default: RealArray) -> RealArray:
        return default if antenna.find(name) is None else _child(antenna, name, len(default))

    theta, phi = 90 - _child(antenna, "ElevationGrid"), _child(antenna, "AzimuthGrid")
    frequency, (stated,) = _child(antenna, "CenterFrequency", 1), optional("NoElements", np.ones(1))
    if stated < 1 or not stated.is_integer():
        raise InputError(f"its NoElements is {stated:g}, and must be a whole number from 1 up")
    count, size = int(stated), len(theta) * len(phi)
    check_samples(count * max(size, count))
    values: ComplexArray = np.zeros((count, size, 2), complex)
    for kind in ("Mag", "Phase"):
        for component, name in enumerate(_COMPONENTS):
            for node in antenna.findall(name + kind):
                number = node.get("el", "1")
                if not (number.isdecimal() and len(number) < 10 and 1 <= int(number) <= count):
                    raise InputError(f"its {node.tag} is for an element that it does not have")
                table, target = _numbers(node, size), values[int(number) - 1, :, component]
                if kind == "Mag":
                    target[:] = np.where(table > _NULL_DB, 10 ** (table / 20), 0)
                else:
                    target *= np.exp(1j * np.radians(table))
    values = values.reshape(count, len(theta), len(phi), 2)
    positions = optional("ElementPosition", np.zeros(3 * count)).reshape(count, 3)
    for own, position in zip(values, positions, strict=True):
        own *= position_phase(frequency[0], position, np.radians(theta), np.radians(phi))[..., None]
    coupling = np.eye(count, dtype=complex)
    if antenna.find("CouplingAbs") is not None:
        sizes = _child(antenna, "CouplingAbs")
        if len(sizes) % count:
            raise InputError(f"its CouplingAbs needs {count} numbers for each port")
        phases = np.radians(optional("CouplingPhase", 0 * sizes))
        coupling = (sizes * np.exp(1j * phases)).reshape(-1, count)
        check_samples(len(coupling) * size)
    is_placed = np.array_equal(coupling, np.eye(count)) and positions.any()
    ports = np.tensordot(coupling, values, 1)[:, None, ::-1]
    gains = RootGains(frequency, theta[::-1], phi, ports, None, Medium.FREE_SPACE, ())
    return gains, positions if is_placed else None


def read(source: Source, request: Request) -> SphereSamples | ArraySamples:
    """Read the ports behind the coupling matrix. Arrays of one name and grid form a band."""
    content = source.head(source.size)
    if b"<!DOCTYPE" in content:
        raise InputError("it has a DOCTYPE, which a .qdant file does not; remove that")
    with library_errors(".qdant file"):
        root = ElementTree.fromstring(content)
        description = json.loads(match[1]) if (match := _COMMENT.search(content)) else None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    if not (nodes := list(root.iter("arrayant"))):
        raise InputError("it holds no arrayant")
    antennas = [_antenna(node) for node in nodes]
    (first, positions), parts = antennas[0], [gains for gains, _ in antennas]
    frequency = np.concatenate([each.frequency for each in parts])
    is_band = len(set(frequency)) == len(parts) and all(
        each.values.shape == first.values.shape
        and np.array_equal(each.theta, first.theta)
        and np.array_equal(each.phi, first.phi)
        for each in parts
    )
    names = [node.findtext("name", "") for node in nodes]
    if is_band and len(set(names)) == 1:
        values = np.concatenate([each.values for each in parts], axis=1)
        gains = replace(first, frequency=frequency, values=values)
    else:
        gains, positions = antennas[request.choose(names)]
    data = (gains if description is None else gains.described(description)).samples(request)
    return replace(data, port_position=positions) if isinstance(data, ArraySamples) else data


def recognises(source: Source) -> bool:
    """XML whose root is `qdant`, with or without a prefix."""
    head = source.head(1024).removeprefix(b"\xef\xbb\xbf").lstrip()
    return head.startswith(b"<") and bool(re.search(rb"<(\w+:)?qdant[\s>]", head))


FORMAT = Format("qdant", read, recognises, write, (ON_SPHERE, PORTS), is_binary=True)
