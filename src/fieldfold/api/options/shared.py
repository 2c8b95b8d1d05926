"""The groups of options that many verbs have: those for reading and those for writing."""

from __future__ import annotations

from dataclasses import KW_ONLY
from functools import partial
from typing import TYPE_CHECKING, Any

from fieldfold import parameters
from fieldfold.api.options import value_types as takes
from fieldfold.api.options.declaration import Options, OrText, argument, option
from fieldfold.errors import InputError
from fieldfold.files import PathLike, check_output

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from numpy.typing import ArrayLike

    from fieldfold.fields.meaning import Medium
    from fieldfold.fields.ports.s_parameters import SParameters
    from fieldfold.fields.restating import Band
    from fieldfold.model.arrays.weights import Weights

_READING = "Reading options"
reading = partial(option, heading=_READING)
of_array = partial(option, heading="Array options")
output_file = partial(option, takes.FILE, is_required=True)


class Reading(Options):
    """What a file does not state, or how to take it. A verb may redeclare one for its own use."""

    _: KW_ONLY
    frequency: ArrayLike | None = reading(
        takes.FREQUENCIES,
        "The frequency of each pattern, for a file that states none: like 5.33GHz, 1GHz,2GHz or "
        "1GHz:2GHz:11.",
    )
    radius: OrText[float | None] = reading(
        takes.RADIUS, "The radius of a near field, like 2m. Of several radii, it picks one."
    )
    format: str | None = reading(takes.NAME, "The input's format; by default, found by content.")
    conjugate: bool = reading(takes.FLAG, "The input's time factor is exp(-iwt).", False)
    part: str | None = reading(takes.NAME, "The number or name of one of a file's data sets.")
    columns: Mapping[str, str] | Sequence[str] | None = reading(
        takes.COLUMNS,
        "The title or number of a table's column for a quantity, like theta_deg=Tilt. "
        "Several may be given.",
    )
    polarisation: str | None = reading(
        takes.choice("NAME", "theta", "phi", "x", "y", "right", "left"),
        "What a file's co-polar, vertical or only component is: theta, phi, x, y, right or left. "
        "On a sphere, x and y are those of Ludwig-3.",
    )
    missing: str | float | None = reading(
        takes.NUMBER_OR_NONE,
        "The number that a table has where nothing was measured, like -999, or none.",
    )
    repeats: str | None = reading(
        takes.choice("NAME", "first", "last"),
        "Which to keep of a table's rows that were measured again: first or last.",
    )
    length_unit: str | None = reading(
        takes.LENGTH_UNIT, "The unit of lengths that have none, like mm."
    )
    circular_basis: str | None = reading(
        takes.choice("NAME", "theta-phi", "ludwig3"),
        "The pair from which circular components were formed: theta-phi or ludwig3.",
    )
    past_pole: str | None = reading(
        takes.choice("NAME", "continued", "true-direction"),
        "The unit vectors of samples beyond a pole: continued or true-direction.",
    )
    polarisation_angle: ArrayLike | None = reading(
        takes.CUT_ANGLES,
        "For FEKO's scattered fields: the polarisation angle of its plane wave, or of each one "
        "from a direction, like 0,90.",
    )
    band: Band | None = reading(takes.BAND, "Keep only these frequencies, like 800MHz:950MHz.")
    delay: float | str | None = reading(takes.DELAY, "Remove this delay of a cable, like 8ns.")
    ground: str | Medium | None = reading(
        takes.NAME, "The antenna is over a ground at z = 0, which is perfect or real."
    )
    symmetry: bool = reading(
        takes.FLAG, "The antenna is symmetric: fill in the azimuths that cuts lack.", False
    )
    incident_power: OrText[float | None] = reading(
        takes.POWER, "The power sent to the port, like 1W, which gives the realised gain."
    )
    accepted_power: OrText[float | None] = reading(
        takes.POWER, "The power that the port accepted, like 1W, which gives the gain."
    )

    def reading(self) -> dict[str, Any]:
        """The reading options that were given, as arguments of `formats.read`."""
        from fieldfold.fields.restating import OPTIONS, Restatement

        declared = self.declared()
        given = {
            name: value
            for name, value in self.given().items()
            if declared[name].heading == _READING
        }
        stated = {name: given.pop(name) for name in OPTIONS if name in given}
        return given | Restatement.of(**stated).as_options()


class PortReading(Reading):
    """How to take an input that has several ports."""

    _: KW_ONLY
    ports: bool = reading(
        takes.FLAG,
        "The inputs, the files of a folder or the data sets of a file are the ports of an array.",
        False,
    )
    termination: float | None = reading(
        takes.RESISTANCE, "For NEC and openEMS: the resistance of every port in ohms, like 50."
    )


class ArrayReading(PortReading):
    """`PortReading`, for a verb that takes one array."""

    _: KW_ONLY
    touchstone: PathLike | SParameters | None = reading(
        takes.FILE, "The array's S-parameters, like array.s16p. Python also takes a skrf.Network."
    )


class BeamChoice(Options):
    """One port or one beam of an array."""

    _: KW_ONLY
    port: str | int | None = of_array(takes.NAME, "Take this port. Python also takes an index.")
    weights: PathLike | Weights | None = of_array(
        takes.FILE,
        "Take the beam with these weights: a CSV file with the columns port, re and im. Python "
        "also takes a number for each port, or a dictionary by name.",
    )
    steer: ArrayLike | None = of_array(
        takes.DIRECTION,
        "Take the beam that points to this theta and phi at every frequency, like 30,45. Any "
        "`weights` are its taper.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.port is not None and (self.weights is not None or self.steer is not None):
            name = parameters.option
            raise InputError(f"give {name('port')}, or else {name('weights')} and {name('steer')}")

    @property
    def picks_from_array(self) -> bool:
        """Whether a port or a beam was asked for."""
        return any(each is not None for each in (self.port, self.weights, self.steer))


class ReadOptions(ArrayReading):
    """The options of `read`."""

    path: PathLike | Sequence[PathLike] | Mapping[str, PathLike] = argument(
        takes.FILE,
        "The file, which may be gzipped. With `ports`: a folder, a list or a dictionary by name.",
    )


class Writing(Options):
    """For a verb with an `output` file. A bad place for it is refused before any work."""

    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace an output that exists.", True)

    # Each verb declares the field itself, with its own position and help.
    if TYPE_CHECKING:

        @property
        def output(self) -> PathLike | None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.output is not None:
            check_output(self.output, overwrite=self.overwrite)
