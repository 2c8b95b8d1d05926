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
        "The frequency of each pattern in a file that states none, like 5.33GHz, 1GHz,2GHz or "
        "1GHz:2GHz:11 (start, stop and count).",
    )
    radius: OrText[float | None] = reading(
        takes.RADIUS,
        "The radius of the sphere on which a near field was sampled, like 2m. If the file holds "
        "several radii, this selects one.",
    )
    format: str | None = reading(
        takes.NAME,
        "The name of the input's format, like ffs or nec. By default it is detected from the "
        "file's contents.",
    )
    conjugate: bool = reading(
        takes.FLAG,
        "The input uses the time convention exp(-iwt), so conjugate it to exp(+jwt).",
        False,
    )
    part: str | None = reading(
        takes.NAME,
        "Which data set to read from a file that has several, by number or name: a FEKO request, "
        "a NEC excitation, a plane or a worksheet.",
    )
    columns: Mapping[str, str] | Sequence[str] | None = reading(
        takes.COLUMNS,
        "Which column of a table holds a quantity, by its title or its number from 1, like "
        "theta_deg=Tilt. Give the option once for each column. In Python, it may be a dictionary.",
    )
    polarisation: str | None = reading(
        takes.choice("NAME", "theta", "phi", "x", "y", "right", "left"),
        "The polarisation of the component that a file calls co-polar or vertical, or of its only "
        "component: theta, phi, x, y, right or left. On a sphere, x and y follow Ludwig's third "
        "definition.",
    )
    missing: str | float | None = reading(
        takes.NUMBER_OR_NONE,
        "The placeholder that marks an unmeasured value in a table, like -999. With the word "
        "none, every number is taken as measured.",
    )
    repeats: str | None = reading(
        takes.choice("NAME", "first", "last"),
        "Which row to keep where a table has measured the same position twice: first or last.",
    )
    length_unit: str | None = reading(
        takes.LENGTH_UNIT, "The unit of the file's lengths if it states none, like mm."
    )
    circular_basis: str | None = reading(
        takes.choice("NAME", "theta-phi", "ludwig3"),
        "The linear components from which the file's right- and left-hand circular components "
        "were formed: theta-phi or ludwig3.",
    )
    past_pole: str | None = reading(
        takes.choice("NAME", "continued", "true-direction"),
        "How the unit vectors are defined where theta is below 0 or above 180 degrees: continued "
        "(they run smoothly through the pole) or true-direction (they are those of the same "
        "direction with theta from 0 to 180).",
    )
    polarisation_angle: ArrayLike | None = reading(
        takes.CUT_ANGLES,
        "The polarisation angle of the incident plane wave in a FEKO file of scattered fields. If "
        "several waves come from each direction, give one angle for each, like 0,90.",
    )
    band: Band | None = reading(
        takes.BAND, "Keep only the frequencies in this range, like 800MHz:950MHz."
    )
    delay: float | str | None = reading(
        takes.DELAY, "Remove (de-embed) this cable delay from the phase, like 8ns."
    )
    ground: str | Medium | None = reading(
        takes.NAME,
        "State that the antenna is above a ground plane at z = 0, which is either perfect or real.",
    )
    symmetry: bool = reading(
        takes.FLAG,
        "State that the antenna has mirror or rotational symmetry, so that a few pattern cuts can "
        "be extended to the whole sphere.",
        False,
    )
    incident_power: OrText[float | None] = reading(
        takes.POWER,
        "The incident (stimulated) power at the antenna's port, like 1W. The realised gain needs "
        "it, if the file does not state it.",
    )
    accepted_power: OrText[float | None] = reading(
        takes.POWER,
        "The accepted power, which is the incident power less the reflected power, like 1W. The "
        "gain needs it, if the file does not state it.",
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
        "Treat the inputs as the ports of an antenna array. Each file, or each data set in one "
        "file, is then the embedded element pattern of one port.",
        False,
    )
    termination: float | None = reading(
        takes.RESISTANCE,
        "The resistance in ohms that terminates every port of an array from NEC or openEMS, like "
        "50.",
    )


class ArrayReading(PortReading):
    """`PortReading`, for a verb that takes one array."""

    _: KW_ONLY
    touchstone: PathLike | SParameters | None = reading(
        takes.FILE,
        "A Touchstone file with the array's S-parameters, like array.s16p. In Python, it may be a "
        "skrf.Network.",
    )


class BeamChoice(Options):
    """One port or one beam of an array."""

    _: KW_ONLY
    port: str | int | None = of_array(
        takes.NAME,
        "Use the pattern of the array's port with this name. In Python, it may be an index from 0.",
    )
    weights: PathLike | Weights | None = of_array(
        takes.FILE,
        "Use the array's beam with these complex excitation weights, from a CSV file with the "
        "columns port, re and im. In Python, it may be one number for each port, or a dictionary "
        "by name.",
    )
    steer: ArrayLike | None = of_array(
        takes.DIRECTION,
        "Use the array's beam steered to this theta and phi by true time delay, like 30,45. If "
        "`weights` is given too, it sets the taper.",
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
        "The file to read, which may be gzipped. With `ports` it may be a folder, a list of "
        "files, or a dictionary of files by port name.",
    )


class Writing(Options):
    """For a verb with an `output` file. A bad place for it is refused before any work."""

    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace the output if it already exists.", True)

    # Each verb declares the field itself, with its own position and help.
    if TYPE_CHECKING:

        @property
        def output(self) -> PathLike | None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.output is not None:
            check_output(self.output, overwrite=self.overwrite)
