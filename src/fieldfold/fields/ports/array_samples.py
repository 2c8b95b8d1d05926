"""The embedded patterns of an antenna with several ports."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Medium, Quantity
from fieldfold.fields.ports.s_parameters import DEFAULT_REFERENCE_OHM, SParameters
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, Frame, SphereSamples, complex_values
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.memory import require_memory

Port = str | int
"""A port's name, or its index from 0."""
PortReader = Callable[[], SphereSamples]
"""Reads or computes one port's samples, each time that it is called."""

_NAMES_LISTED = 12
_PRINTED_AGREEMENT = 1e-5
"""Radii, angles in radians and frames this close are the same: files print six digits."""


def port_names(names: Iterable[object] | None, count: int) -> tuple[str, ...]:
    """The checked names of `count` ports. By default they are P1, P2 and so on."""
    if names is None:
        return tuple(f"P{number + 1}" for number in range(count))
    texts = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"there are {len(texts)} port names for {count} ports; give one for each")
    if unfit := [text for text in texts if not (text.strip() and text.isprintable())]:
        raise InputError(f"the port name {unfit[0]!r} is empty or not printable; rename it")
    if repeated := [text for text, times in Counter(texts).items() if times > 1]:
        raise InputError(f"several ports are named {repeated[0]!r}; give each its own name")
    return texts


def list_ports(names: Sequence[str]) -> str:
    """The names for a message, with the middle of a long list left out."""
    shown = (
        names if len(names) <= _NAMES_LISTED else [*names[: _NAMES_LISTED - 2], "...", names[-1]]
    )
    return ", ".join(shown)


def port_index(names: Sequence[str], port: Port) -> int:
    """The place of a port among `names`, from its name or its index."""
    if isinstance(port, Integral) and not isinstance(port, bool):
        if -len(names) <= int(port) < len(names):
            return int(port) % len(names)
        raise InputError(f"there is no port at index {port}; the last is {len(names) - 1}")
    if port in names:
        return names.index(port)
    by_lower_case = {name.lower(): name for name in names}
    close = get_close_matches(str(port).lower(), by_lower_case, 1, 0.85)
    hint = f" (did you mean {by_lower_case[close[0]]!r}?)" if close else ""
    raise InputError(f"there is no port {port!r}{hint}; the ports are {list_ports(names)}")


@dataclass(frozen=True, eq=False)
class ArraySamples(Displayed):
    """The field of each port of an array, when it alone is driven and the others are terminated.

    All ports share their frequencies, directions, radius and frame, and so one phase reference.
    `samples["P3"]` or `samples[2]` is a port's `SphereSamples`, and a loop gives each in turn.

    Attributes:
        patterns: for each port its samples, or a function without arguments that reads them. Such
            a port is read whenever it is asked for and is not kept, so that the array may be
            larger than memory. A mapping from names to these gives `port` as well.
        port: the N names; by default P1, P2 and so on.
        port_position: (N, 3) in metres, where known.
        is_position_given: false if those are phase centres, found from the patterns.
        network: the S-parameters, where known. `s` has them at the patterns' frequencies.
        source: the name of the file that was read.

    Examples:
        >>> import fieldfold as ff
        >>> pattern = ff.datasets.dipole("1GHz")
        >>> samples = ff.ArraySamples({"left": pattern, "right": pattern})
        >>> samples.port, samples.e_theta.shape
        (('left', 'right'), (2, 1, 19, 36))
    """

    patterns: Sequence[SphereSamples | PortReader] = field(repr=False)
    port: tuple[str, ...] = ()
    _: KW_ONLY
    port_position: RealArray | None = field(default=None, repr=False)
    is_position_given: bool = field(default=True, repr=False)
    network: SParameters | None = field(default=None, repr=False)
    source: str = ""

    def __post_init__(self) -> None:
        patterns: Any = self.patterns
        names: Any = self.port if len(self.port) else None
        if isinstance(patterns, Mapping):
            patterns, names = patterns.values(), names or patterns.keys()
        if not (patterns := list(patterns)):
            raise InputError("an array needs at least one port")
        object.__setattr__(self, "port", port_names(names, len(patterns)))
        # The first port stays in memory: it describes the array, and the others are held to it.
        patterns[0] = self._read(patterns[0], 0)
        object.__setattr__(self, "patterns", tuple(patterns))
        for index, pattern in enumerate(patterns):
            if index and not callable(pattern):
                self[index]
        if self.port_position is not None:
            object.__setattr__(self, "port_position", _positions(self.port_position, len(self)))
        if self.network is not None:
            if self.network.port_count != len(self):
                raise InputError(
                    f"the S-parameters are for {self.network.port_count} ports, but there are "
                    f"patterns for {len(self)}"
                )
            self.network.require_band(self.frequency)

    @classmethod
    def from_arrays(
        cls,
        frequency: ArrayLike,
        theta: ArrayLike,
        phi: ArrayLike,
        e_theta: ArrayLike,
        e_phi: ArrayLike,
        radius: float | None = None,
        *,
        port: Sequence[str] = (),
        port_position: ArrayLike | None = None,
        s: ArrayLike | None = None,
        reference_ohm: ArrayLike = DEFAULT_REFERENCE_OHM,
        **shared: Any,
    ) -> Self:
        """Make an array's samples from NumPy arrays that have the port axis first.

        Args:
            frequency, theta, phi, radius: as in `SphereSamples`.
            e_theta, e_phi: (N, F, T, P) for a grid, or (N, F, K) for a list of directions.
            port: the N names. The default is P1, P2 and so on.
            port_position: (N, 3) in metres.
            s: the S-parameters, (F, N, N).
            reference_ohm: the reference impedance of `s`, for all ports or (N,).
            shared: other arguments of `SphereSamples`, which hold for every port.

        Returns:
            The `ArraySamples`.

        Raises:
            InputError: if the shapes do not agree.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> field = np.ones((2, 1, 3))  # 2 ports, 1 frequency and 3 directions
            >>> samples = ff.ArraySamples.from_arrays(1e9, [0, 1, 2], [0, 0, 0], field, 0 * field)
            >>> samples.port, samples.is_grid
            (('P1', 'P2'), False)
        """
        first, second = complex_values(e_theta, "e_theta"), complex_values(e_phi, "e_phi")
        if first.ndim not in (3, 4) or first.shape != second.shape:
            raise InputError(
                f"e_theta and e_phi have the shapes {first.shape} and {second.shape}, but must "
                "both be (ports, frequencies, theta, phi) or (ports, frequencies, directions)"
            )
        shared |= {"frequency": frequency, "theta": theta, "phi": phi, "radius": radius}
        patterns = [
            SphereSamples(e_theta=one, e_phi=other, **shared)
            for one, other in zip(first, second, strict=True)
        ]
        array = cls(patterns, tuple(port), port_position=port_position)  # type: ignore[arg-type]
        if s is None:
            return array
        return replace(array, network=SParameters(array.frequency, s, reference_ohm))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.port)

    def __iter__(self) -> Iterator[SphereSamples]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, port: Port) -> SphereSamples:
        """Select one port, as `samples["P2"]` or `samples[1]`.

        Args:
            port: the port's name, or its index from 0.

        Returns:
            The port's `SphereSamples`.

        Raises:
            InputError: if there is no such port, or its axes differ from those of the first port.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> samples = ff.datasets.dipole_array()
            >>> np.array_equal(samples["P2"].e_phi, samples.e_phi[1])
            True
        """
        index = port_index(self.port, port)
        samples = self._read(self.patterns[index], index)
        if index and (difference := _difference(samples, self.first)):
            what, own, first = difference
            raise InputError(
                f"the ports differ in their {what}: {self._title(index, samples)} has {own}, but "
                f"{self._title(0, self.first)} has {first}; export all ports in the same way"
            )
        return samples

    def _read(self, pattern: object, index: int) -> SphereSamples:
        samples = pattern() if callable(pattern) else pattern
        if not isinstance(samples, SphereSamples):
            raise InputError(
                f"port {self.port[index]} must be samples on a sphere, not {type(samples).__name__}"
            )
        return samples

    def _title(self, index: int, samples: SphereSamples) -> str:
        has_own_file = samples.source not in ("", self.source)
        return f"port {self.port[index]}" + f" ({samples.source})" * has_own_file

    @property
    def first(self) -> SphereSamples:
        """The first port, whose axes, radius, frame and meaning are those of all."""
        return self._read(self.patterns[0], 0)

    @property
    def is_lazy(self) -> bool:
        """Whether ports are read when they are asked for, and not held in memory."""
        return any(map(callable, self.patterns))

    def loaded(self) -> Self:
        """Read every port into memory.

        Returns:
            `ArraySamples` that no longer need their files.

        Raises:
            InputError: if the ports do not fit in memory.

        Examples:
            >>> import fieldfold as ff
            >>> samples = ff.ArraySamples([ff.datasets.dipole, ff.datasets.dipole])
            >>> samples.is_lazy, samples.loaded().is_lazy
            (True, False)
        """
        self._require_memory(len(self.first.components))
        return replace(self, patterns=list(self))

    def map_ports(self, change: Callable[[SphereSamples], SphereSamples], **fields: Any) -> Self:
        """Apply a function to the samples of every port.

        A port that is not in memory is changed when it is read.

        Args:
            change: a function from `SphereSamples` to `SphereSamples`.
            fields: other attributes of the array to replace.

        Returns:
            The changed `ArraySamples`.

        Examples:
            >>> from dataclasses import replace
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> samples = ff.datasets.dipole_array()
            >>> inverted = samples.map_ports(lambda port: replace(port, e_phi=-port.e_phi))
            >>> np.array_equal(inverted.e_phi, -samples.e_phi)
            True
        """
        patterns: list[SphereSamples | PortReader] = [
            partial(_changed, change, pattern) if callable(pattern) else change(pattern)
            for pattern in self.patterns
        ]
        return replace(self, patterns=patterns, **fields)

    def at_frequencies(self, index: slice | IntArray) -> Self:
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            `ArraySamples` at those frequencies. S-parameters on the same frequencies are selected
            too.

        Examples:
            >>> import fieldfold as ff
            >>> ff.datasets.dipole_array().at_frequencies(slice(2, 3)).s.shape
            (1, 4, 4)
        """
        network = self.network
        if network is not None and np.array_equal(network.frequency, self.frequency):
            network = replace(network, frequency=network.frequency[index], s=network.s[index])
        return self.map_ports(partial(SphereSamples.at_frequencies, index=index), network=network)

    def _require_memory(self, components: int) -> None:
        size = components * len(self) * self.first.e_theta.nbytes
        require_memory(size, f"holding all {len(self)} ports", "take them one at a time")

    def _stacked(self, name: str) -> ComplexArray:
        self._require_memory(1)
        values = np.empty((len(self), *self.first.e_theta.shape), complex)
        for target, samples in zip(values, self, strict=True):
            target[...] = samples.components[name]
        return values

    @cached_property
    def e_theta(self) -> ComplexArray:
        """(N, F, T, P) for a grid, (N, F, K) for a list. This reads every port."""
        return self._stacked("e_theta")

    @cached_property
    def e_phi(self) -> ComplexArray:
        """Like `e_theta`."""
        return self._stacked("e_phi")

    @cached_property
    def s(self) -> ComplexArray | None:
        """The S-parameters (F, N, N) at the patterns' frequencies, where known."""
        return None if self.network is None else self.network.at(self.frequency)

    @cached_property
    def powers(self) -> tuple[Powers | None, ...]:
        """The powers of each port, where known. This reads every port."""
        return tuple(samples.powers for samples in self)

    def _watts(self, name: str) -> RealArray | None:
        watts = np.array([(each or Powers(self.frequency)).watts(name) for each in self.powers])
        return None if np.isnan(watts).all() else watts

    @property
    def incident_power_w(self) -> RealArray | None:
        """(N, F): the power sent to each port for its pattern. None if no port states it."""
        return self._watts("incident")

    @property
    def accepted_power_w(self) -> RealArray | None:
        """(N, F): the incident power less what the driven port reflects."""
        return self._watts("accepted")

    @property
    def reference_ohm(self) -> float | RealArray | None:
        """The reference impedance of `s`: one for all ports, or (N,) where they differ."""
        return None if self.network is None else self.network.reference_ohm

    @property
    def port_position_m(self) -> RealArray | None:
        """`port_position`, by its name in the neutral layout."""
        return self.port_position

    @property
    def frequency(self) -> RealArray:
        """(F,) in Hz."""
        return self.first.frequency

    @property
    def theta(self) -> RealArray:
        """In radians: (T,) for a grid, (K,) for a list."""
        return self.first.theta

    @property
    def phi(self) -> RealArray:
        """In radians: (P,) for a grid, (K,) for a list."""
        return self.first.phi

    @property
    def radius(self) -> float | None:
        """In metres; None in the far field."""
        return self.first.radius

    @property
    def frequency_hz(self) -> RealArray:
        """`frequency`, by its name in the neutral layout."""
        return self.first.frequency_hz

    @property
    def theta_deg(self) -> RealArray:
        """`theta` in degrees."""
        return self.first.theta_deg

    @property
    def phi_deg(self) -> RealArray:
        """`phi` in degrees."""
        return self.first.phi_deg

    @property
    def is_grid(self) -> bool:
        """Whether every theta is paired with every phi."""
        return self.first.is_grid

    @property
    def frame(self) -> Frame:
        """The placement that the file states."""
        return self.first.frame

    @property
    def quantity(self) -> Quantity:
        """What the values stand for."""
        return self.first.quantity

    @property
    def medium(self) -> Medium:
        """Whether the array is over ground."""
        return self.first.medium

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader found worth telling, for `info`."""
        return self.first.notes


def _changed(change: Callable[[SphereSamples], SphereSamples], read: PortReader) -> SphereSamples:
    return change(read())


def _positions(given: ArrayLike, count: int) -> RealArray:
    positions = np.asarray(given)
    if positions.dtype.kind not in "iuf" or positions.shape != (count, 3):
        raise InputError(
            f"the ports' positions must be real numbers of shape ({count}, 3), not "
            f"{positions.dtype} of shape {positions.shape}"
        )
    if not np.isfinite(positions).all():
        raise InputError("a port's position is not a finite number; correct it, or give none")
    return positions.astype(float)


def _agree(one: ArrayLike, other: ArrayLike, *, rtol: float = 0.0, atol: float = 0.0) -> bool:
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol, atol, equal_nan=True)


def _difference(one: SphereSamples, other: SphereSamples) -> tuple[str, str, str] | None:
    """What keeps two ports from being added up, and how each of them has it."""
    pair = one, other
    if not _agree(one.frequency, other.frequency, rtol=FREQUENCY_AGREEMENT):
        bands = [_describe_band(each.frequency) for each in pair]
        if bands[0] == bands[1]:
            at = abs(one.frequency / other.frequency - 1).argmax()
            bands = [f"{format_frequency(each.frequency[at])} in place {at + 1}" for each in pair]
        return "frequencies", bands[0], bands[1]
    return sampling_difference(one, other)


def sampling_difference(one: SphereSamples, other: SphereSamples) -> tuple[str, str, str] | None:
    """How two sets differ in anything but their frequencies: in what, and how each has it."""
    pair = one, other
    if not _agree(one.radius or math.inf, other.radius or math.inf, rtol=_PRINTED_AGREEMENT):
        return "radius", _describe_radius(one.radius), _describe_radius(other.radius)
    for name, vector in vars(one.frame).items():
        if not _agree(vector, wanted := getattr(other.frame, name), atol=_PRINTED_AGREEMENT):
            words = f"the {name.replace('_', ' ')}"
            return "frame", f"{words} {vector}", f"{words} {wanted}"
    angles = (np.concatenate([each.theta, each.phi]) for each in pair)
    if one.e_theta.shape[1:] != other.e_theta.shape[1:] or not _agree(
        *angles, atol=_PRINTED_AGREEMENT
    ):
        own, first = map(_describe_directions, pair)
        return "directions", own, first if own != first else "others within those ranges"
    if one.medium is not other.medium:
        return "surroundings", _describe_medium(one.medium), _describe_medium(other.medium)
    if one.quantity.is_calibrated != other.quantity.is_calibrated:
        levels = {True: "absolute levels", False: "levels that are not calibrated"}
        return "levels", levels[one.quantity.is_calibrated], levels[other.quantity.is_calibrated]
    return None


def _describe_band(frequency: RealArray) -> str:
    if np.isnan(frequency).any():
        return f"{len(frequency)} that it does not state"
    return f"{len(frequency)} at {format_band(frequency)}"


def _describe_radius(radius: float | None) -> str:
    if radius is None:
        return "the far field"
    return "a radius that it does not state" if math.isnan(radius) else f"a radius of {radius:g} m"


def _describe_medium(medium: Medium) -> str:
    return f"a {medium.value} ground" if medium.has_ground else "free space"


def _describe_directions(samples: SphereSamples) -> str:
    theta, phi = samples.theta_deg, samples.phi_deg
    count = f"a grid of {len(theta)} x {len(phi)}" if samples.is_grid else f"a list of {len(theta)}"
    return (
        f"{count} (theta {theta.min():g} to {theta.max():g}, "
        f"phi {phi.min():g} to {phi.max():g} degrees)"
    )
