"""What passes between `read` or `write` and the module of a format: `Format` and `Request`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Medium, meaning_of
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.powers import Powers
from fieldfold.fields.restating import contradicted_ground
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples, frequency_axis
from fieldfold.fields.units import LENGTH_UNITS, format_band, format_frequency
from fieldfold.parameters import option

Samples = SphereSamples | PlaneSamples

ON_SPHERE, ON_PLANE = "samples on a sphere", "samples on a plane"
COEFFICIENTS, MODEL = "spherical wave coefficients", "a model"
SAMPLES = (ON_SPHERE, ON_PLANE)
PORTS, AT_POINTS = "several ports", "a scan at any points"
SCATTERING = "a target's scattering matrix"

RADIUS_AGREEMENT = 1e-5
"""Radii this close, relatively, are the same one: files print as few as six digits."""
_CHOICES = {
    "length_unit": tuple(LENGTH_UNITS),
    "circular_basis": ("theta-phi", "ludwig3"),
    "past_pole": ("continued", "true-direction"),
    "polarisation": ("theta", "phi", "x", "y", "right", "left"),
    "repeats": ("first", "last"),
}


@dataclass(frozen=True)
class Format:
    """A file format, as its module declares it.

    Attributes:
        name: what `format=` and `info` call it. `aliases` are other names that a user may give.
        read: takes a `Text` (a `Source` if the format `is_binary`) and a `Request`.
        recognises: whether a file is of this format. It takes the first lines that are not blank,
            stripped (a `Source` if the format `is_binary`). By default, only its name picks it.
        write: takes the data and a binary stream.
        holds: the kinds of data that `write` takes, like ON_SPHERE.
        keeps: what the file stores beyond tangential E: "frame", "e_r", "H" or "error_bars".
            With "levels", it also takes a pattern that has no phase.
        suffix: the extension that picks `write`, if that is not the name.
        reference_power: the input power in watts that other programs assume, if it stores none.
        write_metadata: takes the data and the file's path, once the file is written.
            It tells whether it put the powers in a file beside it.
        recognises_if_named: a weaker test than `recognises`, for text with no signature. It counts
            only if the file's name ends in the format's extension.
    """

    name: str
    read: Callable[[Any, "Request"], Any]
    recognises: Callable[[Any], bool] = lambda _: False
    write: Callable[[Any, BinaryIO], None] | None = None
    holds: tuple[str, ...] = ()
    keeps: tuple[str, ...] = ()
    is_binary: bool = False
    aliases: tuple[str, ...] = ()
    suffix: str = ""
    reference_power: float | None = field(default=None, kw_only=True)
    write_metadata: Callable[[Any, Any], bool] | None = field(default=None, kw_only=True)
    recognises_if_named: Callable[[list[str]], bool] = lambda _: False

    @property
    def extension(self) -> str:
        """The end of an output's name that picks this format."""
        return self.suffix or f".{self.name}"


@dataclass
class Request:
    """The options of `fieldfold.read` that a reader needs, and its notes and warnings so far.

    Those are the keys of dictionaries, which keep their order and drop repeats. With
    `prefers_points`, a table of x, y and z keeps its positions as they are, even if it is a plane.
    """

    name: str
    frequency: RealArray | None = None
    radius: float | None = None
    conjugate: bool = False
    part: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    length_unit: str | None = None
    circular_basis: str | None = None
    past_pole: str | None = None
    polarisation: str | None = None
    missing: str | None = None
    repeats: str | None = None
    ground: Medium | None = None
    ports: bool = False
    termination: float | None = None
    polarisation_angle: RealArray | None = None
    prefers_points: bool = False
    path: Path | None = None
    notes: dict[str, None] = field(default_factory=dict)
    caveats: set[Caveat] = field(default_factory=set)
    watts: dict[str, ArrayLike] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.frequency = None if self.frequency is None else frequency_axis(self.frequency)
        self.part = None if self.part is None else str(self.part)
        self.missing = None if self.missing is None else str(self.missing)
        self.columns = {name: str(title) for name, title in (self.columns or {}).items()}
        if self.radius is not None and not self.radius > 0:
            raise InputError(f"{option('radius')} must be above zero, not {self.radius:g} m")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(
                    f"{option(name)} must be one of {', '.join(choices)}, not {value!r}"
                )

    def for_another_part(self) -> "Request":
        """This request, without the powers that an earlier data set of the file has stated."""
        self.watts = {}
        return self

    def note(self, message: str) -> None:
        """Keep a remark for `info`."""
        self.notes[message] = None

    def state(self, *caveats: Caveat) -> None:
        """Record what the file says about the meaning of its values."""
        self.caveats.update(caveats)
        if self.conjugate:
            self.caveats.discard(Caveat.NO_CONVENTION)

    def state_medium(self, medium: Medium) -> None:
        """Record a medium that the file names, which a given ground must not contradict."""
        if self.ground not in (None, medium):
            raise contradicted_ground(medium, Medium(self.ground))
        if medium.has_ground:
            self.state(Caveat.OVER_GROUND)
        if medium is Medium.PERFECT_GROUND:
            self.state(Caveat.PERFECT_GROUND)

    def state_powers(self, **watts: ArrayLike) -> None:
        """Record the `incident`, `accepted` or `radiated` power of the file's patterns.

        Each is one number, or one for each pattern in order, with NaN where it is unknown.
        """
        self.watts |= watts

    def powers(self, frequency: RealArray) -> Powers | None:
        """The powers that were stated, for patterns at these frequencies."""
        return Powers(frequency, **self.watts) if self.watts else None  # type: ignore[arg-type]

    @property
    def meaning(self) -> dict[str, Any]:
        """The quantity, medium and notes that were gathered, as arguments for a constructor."""
        return meaning_of(self.caveats) | {"notes": tuple(self.notes)}

    def warn(self, message: str) -> None:
        """Keep a warning, to be issued if the file turns out to be readable."""
        self.notes[message] = self.warnings[message] = None

    def settle_frequency(self, stated: ArrayLike) -> RealArray:
        """The frequencies of the file's patterns: those `stated`, or where they are NaN, given."""
        stated, given = frequency_axis(stated), self.frequency
        unknown = bool(np.isnan(stated).any())
        if not (unknown or self.ports) and len(np.unique(stated)) < len(stated):
            self.warn(
                f"it holds several patterns at one frequency; give {option('ports', True)} if they "
                "are ports"
            )
        if given is None:
            return stated
        if unknown and len(given) != len(stated):
            raise InputError(
                f"it holds {len(stated)} pattern{'s' * (len(stated) > 1)} but "
                f"{option('frequency')} gives {len(given)}; give one for each, in the file's order"
            )
        if unknown:
            return given
        if len(given) != len(stated):
            raise InputError(
                f"{option('frequency')} gives {len(given)} ({format_band(given)}), but the file "
                f"states {len(stated)} ({format_band(stated)}); leave it out"
            )
        for given_hertz, stated_hertz in zip(np.sort(given), np.sort(stated), strict=True):
            if not math.isclose(given_hertz, stated_hertz, rel_tol=FREQUENCY_AGREEMENT):
                raise InputError(
                    f"{option('frequency')} gives {format_frequency(given_hertz)} where the file "
                    f"states {format_frequency(stated_hertz)}; leave it out"
                )
        return stated

    def settle_radius(self, stated: float | None) -> float | None:
        """The radius, from one that is stated, None for a far field, or NaN for an unknown one."""
        given = self.radius
        if given is None:
            return stated
        if stated is None or math.isinf(stated):
            if math.isinf(given):
                return None
            raise InputError(
                f"it holds a far field, which contradicts {option('radius')}; leave it out"
            )
        if math.isnan(stated) and not math.isinf(given):
            return given
        if not self.asks_for_radius(stated):
            where = "" if math.isnan(stated) else f" at a radius of {stated:g} m"
            raise InputError(
                f"it holds a near field{where}, which contradicts {option('radius')}; leave it out"
            )
        return stated

    def asks_for_radius(self, radius: float) -> bool:
        """Whether this radius was given."""
        return math.isclose(self.radius or math.nan, radius, rel_tol=RADIUS_AGREEMENT)

    def refuse_radius(self, content: str) -> None:
        """Refuse a radius for a file whose `content` has none."""
        if self.radius is not None:
            raise InputError(
                f"it holds {content}, to which {option('radius')} does not apply; leave it out"
            )

    def take_polarisation(self) -> str | None:
        """What the option says of a component that the file leaves open. This uses it up."""
        given, self.polarisation = self.polarisation, None
        return given

    def choose(self, names: Sequence[str]) -> int:
        """The index of the data set that `part` names. This uses the option up."""
        if self.part is None and len(names) == 1:
            return 0
        wanted = (self.part or "").strip().lower()
        for labels in ([name.lower() for name in names], [str(n + 1) for n in range(len(names))]):
            if labels.count(wanted) == 1:
                self.part = None
                return labels.index(wanted)
        listed = "; ".join(f"{n}: {name}" for n, name in enumerate(names[:20], 1))
        cause = "several data sets" if self.part is None else f"no part {self.part!r}"
        raise InputError(
            f"it holds {cause}; give {option('part')} with the number of one ({listed}"
            f"{'; ...' * (len(names) > 20)})"
        )
