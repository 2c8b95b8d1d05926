"""The options of the verbs that make a model: compress, expand, sweep, recover, batch and demo."""

from __future__ import annotations

from dataclasses import KW_ONLY, MISSING
from functools import partial
from typing import TYPE_CHECKING, Any

from fieldfold import parameters
from fieldfold.api.options import value_types as takes
from fieldfold.api.options.declaration import Options, OrText, ValueType, argument, option
from fieldfold.api.options.scanning import SurfaceSettings, surface_option
from fieldfold.api.options.shared import (
    ArrayReading,
    BeamChoice,
    PortReading,
    Reading,
    Writing,
    output_file,
    reading,
)
from fieldfold.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence

    from fieldfold.api.arguments.sources import Source
    from fieldfold.api.arguments.surface_inputs import Surfaces
    from fieldfold.fields.results.surface_basis import Basis
    from fieldfold.fields.samples import Vector
    from fieldfold.files import PathLike
    from fieldfold.waves.probes.probe import Probe

_MODAL_METHODS = ("ibos", "jbos", "mmv", "lowrank")
_SURFACE_METHODS = ("svd", "rsvd")

model_output = partial(
    option, takes.path("M.fold"), "The .fold file to which the model is written.", is_required=True
)
degree_option = partial(
    option,
    takes.INTEGER,
    "The truncation degree N of the spherical wave expansion. By default it is chosen from "
    "the data.",
)
scheduler_option = partial(
    option,
    ValueType("ADDRESS"),
    "Run the work on the Dask cluster with this address, like tcp://head-node:8786.",
)


class CompressSettings(PortReading):
    """How to compress. `compress`, `sweep` and `batch` have all of these options."""

    tolerance: OrText[float | None] = option(
        takes.TOLERANCE,
        "The largest relative L2 error allowed at any frequency, like -40dB, 1% or 0.01. The "
        "default is -40dB or the data's noise floor, whichever is higher.",
    )
    _: KW_ONLY
    method: str = option(
        takes.method("aaa", "loewner"),
        "How the field is interpolated over frequency. aaa is a low-rank rational fit by the AAA "
        "algorithm, and loewner is the Loewner matrix method of Yuan et al.",
        "aaa",
    )
    degree: int | None = degree_option()
    origin: OrText[Vector | None] = option(
        takes.POINT,
        "The position of the antenna, like 0,0,150mm. Give it only if the antenna is so far from "
        "the origin that the phase of its far field is undersampled.",
    )


# A positional field keeps the place that it has in the last base class, so those that must come
# in front of an inherited one are declared in a base class of their own.
class _Inputs(Options):
    """The first argument of `compress`."""

    source: Source | Sequence[Source] = argument(
        takes.FILES,
        "The field samples or spherical wave coefficients to compress. Several files hold "
        "different frequencies of one antenna, or with `ports` different ports of an array.",
        "data",
    )


class CompressOptions(CompressSettings, BeamChoice, ArrayReading, Writing, _Inputs):
    """The options of `compress`."""

    _: KW_ONLY
    output: PathLike | None = model_output()
    scheduler: str | None = option(
        ValueType("ADDRESS"),
        "Compress an array's ports on the Dask cluster with this address, like "
        "tcp://head-node:8786.",
    )


class ExpandOptions(Reading, Writing):
    """The options of `expand`."""

    source: Source = argument(
        takes.FILE, "Samples of the far field, or of the near field on a sphere.", "samples"
    )
    _: KW_ONLY
    degree: int | None = degree_option()
    output: PathLike | None = output_file(
        "The .sph file to which the spherical wave coefficients are written."
    )


class _Solver(Options):
    """The first argument of `sweep`."""

    solver: Callable[..., Any] | None = option(
        takes.PYTHON_ONLY,
        "A function that solves the antenna at one frequency in Hz. It returns SphereSamples, an "
        "Expansion or a file's path. With `ports` it returns ArraySamples, or a dictionary of "
        "samples by port name.",
    )


class SweepOptions(CompressSettings, Writing, _Solver):
    """The options of `sweep`."""

    band: tuple[float, float] | str | None = option(
        takes.BAND,
        "The frequency range that the model must cover, like 300MHz:700MHz.",
        is_required=True,
    )
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE,
        "The largest relative L2 error allowed anywhere in the band. The default is -40dB, or the "
        "solver's noise floor if that is higher.",
    )
    _: KW_ONLY
    output: PathLike | None = model_output()
    nec: PathLike | None = option(
        takes.path("DECK"), "Solve this NEC input deck with the program nec2c."
    )
    run: str | list[str] | None = option(
        ValueType("COMMAND"),
        "Run this command for each solve, without a shell. In it, {frequency} is replaced by the "
        "frequency in Hz, and {output} by the name of the file that the command must write.",
    )
    ports: bool = reading(
        takes.FLAG,
        "Model an array. Each solve must then give the patterns of all its ports.",
        False,
    )
    manual: bool = option(
        takes.FLAG,
        "Run the solver by hand. The sweep prints each frequency that it needs, and asks for the "
        "path of the result.",
        False,
    )
    jobs: int = option(takes.whole_number(1), "The number of solves that run at the same time.", 1)
    scheduler: str | None = scheduler_option()
    timeout: OrText[float | None] = option(
        takes.DURATION, "The time limit for each solve, like 30min."
    )
    max_solves: int = option(
        takes.whole_number(3), "Fail if the tolerance is not reached after this many solves.", 100
    )
    monostatic: bool = option(
        takes.FLAG,
        "Model the scattering of a radar target. The sweep then also chooses the directions of "
        "the incident plane waves. In a command, {incidences}, or else {theta} and {phi}, are "
        "replaced by them in degrees. In Python, the solver also gets arrays of theta and phi.",
        False,
    )
    max_incidences: int = option(
        takes.whole_number(1),
        "The largest number of incident plane waves that a `monostatic` sweep uses.",
        2000,
    )
    extension: str = option(
        ValueType("EXT"),
        "The extension of the file that the solver's command writes, like ffs.",
        "npz",
    )
    keep: PathLike | None = option(
        takes.FOLDER,
        "The folder in which finished solves are kept, so that a sweep can resume. By default it "
        "is the name of `output` with .solves added.",
    )
    label: str = option(
        takes.TEXT,
        "A name for the design that is solved by hand. Kept solves are reused only if their label "
        "is the same, so change it when the design changes. In Python, the same holds for a "
        "solver function, whose solves are kept only if there is a label.",
        "",
    )


class RecoverSettings(SurfaceSettings, Reading):
    """How to recover. `recover`, `equivalent_currents` and `batch` have all of these options."""

    _: KW_ONLY
    degree: int | None = degree_option()
    surface: Surfaces | None = surface_option()
    probe: Source | Probe | None = option(
        takes.FILE,
        "The probe to correct for: a file with its transmitting pattern, or an open-ended "
        "waveguide like WR90. The default is an ideal electric dipole.",
    )
    method: str = option(
        takes.method("bayesian", *_MODAL_METHODS, *_SURFACE_METHODS),
        "The reconstruction method. bayesian is a Gaussian process whose prior is learned from "
        "the scan. ibos, jbos, mmv and lowrank are the compressive sensing methods of Valdez et "
        "al. svd and rsvd are the reduced-order methods of Corre et al., and need a plane as "
        "`surface`.",
        "bayesian",
    )
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE, "Fail if the estimated relative L2 error is above this, like -30dB."
    )
    rom: Basis | PathLike | None = option(
        takes.FILE,
        "A reduced-order model (the basis of a surface) that plan has saved. It replaces "
        "`surface`, and saves the time of computing the basis again.",
    )
    seed: int = option(
        takes.SEED,
        "The seed of the random choice of the values that are held out for cross-validation.",
        0,
    )
    reference: Source | None = option(
        takes.FILE,
        "Calibrate the gain by substitution (gain transfer). This is the scan of a reference "
        "antenna on the same range, or the model recovered from that scan.",
    )
    reference_gain: Any = option(
        ValueType("G"),
        "The known peak realised gain of the reference antenna, like 2.15dBi, or a file that "
        "lists it over frequency.",
    )
    reference_efficiency: Any = option(
        ValueType("E"),
        "The known total efficiency of the reference antenna, like 87% or -0.6dB, or a file that "
        "lists it over frequency. Give either this or `reference_gain`.",
    )
    reflection: Any = option(
        takes.FILE,
        "The S11 of the antenna under test, as an .s1p file. With `reference`, it gives the gain "
        "and the radiation efficiency as well as the realised gain.",
    )

    @property
    def has_surface(self) -> bool:
        """Whether the unknowns are currents on a surface, and not spherical waves."""
        return self.surface is not None or self.rom is not None

    def check(self, *, wants_currents: bool = False) -> None:
        """Refuse options that contradict each other."""
        name, given = parameters.option, self.given()
        known = [each for each in ("reference_gain", "reference_efficiency") if each in given]
        if self.reference is not None and len(known) != 1:
            raise InputError(
                f"{name('reference')} needs either {name('reference_gain')} or "
                f"{name('reference_efficiency')}"
            )
        if self.reference is None and (strays := known + ["reflection"] * ("reflection" in given)):
            raise InputError(f"{name(strays[0])} goes with {name('reference')}; give that too")
        if not self.has_surface:
            self.refuse_without_surface("currents")
        elif self.degree is not None:
            raise InputError(f"{name('degree')} does not go with a surface; give one or the other")
        others = _SURFACE_METHODS if self.has_surface else _MODAL_METHODS
        if self.method not in ("default", *others):
            raise InputError(
                f"{'with' if self.has_surface else 'without'} a surface, {name('method')} must be "
                f"one of bayesian, {', '.join(others)}, not {self.method!r}"
            )
        if self.method == "default" and self.mode_cutoff is not None and not wants_currents:
            raise InputError(
                f"the bayesian fit cuts off no mode; {name('mode_cutoff')} is for "
                f"{name('currents')}, svd and rsvd"
            )


class _Scan(Options):
    """The first argument of `recover` and `equivalent_currents`."""

    source: Source = argument(
        takes.path("SCAN"),
        "The scan of the antenna under test. NaN marks a value that was not measured.",
        "scan",
    )


class RecoverOptions(RecoverSettings, Writing, _Scan):
    """The options of `recover`."""

    _: KW_ONLY
    output: PathLike | None = model_output()
    currents: PathLike | None = option(
        takes.FILE, "Also write the equivalent currents on `surface` to this .npz or .csv file."
    )


class CurrentsOptions(RecoverSettings, Writing, _Scan):
    """The options of `equivalent_currents`."""

    surface: Surfaces | None = surface_option()
    _: KW_ONLY
    output: PathLike | None = output_file(
        "The .npz or .csv file to which the currents are written."
    )


class BatchOptions(CompressSettings, RecoverSettings):
    """The options of `batch`: its own, and those of both verbs that it can run."""

    command: str = argument(
        ValueType("compress|recover"), "The command to run on each input: compress or recover."
    )
    inputs: PathLike | Iterable[PathLike] = argument(
        takes.FILES, "The input files, or folders that hold them. Each file is one antenna."
    )
    output: PathLike = option(
        takes.FOLDER, "The folder to which the models and summary.csv are written.", MISSING
    )
    _: KW_ONLY
    jobs: int | None = option(
        takes.whole_number(1),
        "The number of files that are processed at the same time. The default is one for each "
        "core.",
    )
    scheduler: str | None = scheduler_option()
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE,
        "The largest relative L2 error allowed, like -40dB. It means the same as in compress or "
        "recover.",
    )
    method: str = option(
        ValueType("M"), "The method, which must be one that compress or recover accepts."
    )
    overwrite: bool = option(
        takes.FLAG,
        "Make every model again, even if it is up to date, and replace files that no batch wrote.",
        False,
    )


class DemoOptions(Options):
    """The options of `demo`."""

    output: PathLike | None = option(
        takes.FOLDER,
        "The folder to which the example's samples, its model, a plot and a report are written.",
    )
    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace the output if it already exists.", True)


class ExampleOptions(Options):
    """The options of `example`."""

    name: str = argument(
        takes.choice("NAME", "export", "array", "sphere", "plane", "target"),
        "The tutorial: export, array, sphere, plane or target.",
    )
    output: PathLike = option(takes.FOLDER, "The folder for the tutorial's input files.", MISSING)
    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace the output if it already exists.", True)
