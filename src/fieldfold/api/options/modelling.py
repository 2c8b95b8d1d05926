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

model_output = partial(option, takes.path("M.fold"), "The model to write.", is_required=True)
degree_option = partial(option, takes.INTEGER, "The highest degree; by default, set by the data.")
scheduler_option = partial(
    option, ValueType("ADDRESS"), "Work on this Dask cluster, like tcp://head-node:8786."
)


class CompressSettings(PortReading):
    """How to compress. `compress`, `sweep` and `batch` have all of these options."""

    tolerance: OrText[float | None] = option(
        takes.TOLERANCE,
        "The relative L2 error at the worst frequency, like -40dB, 1% or 0.01. By default it is "
        "-40dB or the data's noise floor, whichever is higher.",
    )
    _: KW_ONLY
    method: str = option(
        takes.method("aaa", "loewner"),
        "aaa is a low-rank fit over frequency by the AAA rational algorithm. loewner is the method "
        "of Yuan et al.",
        "aaa",
    )
    degree: int | None = degree_option()
    origin: OrText[Vector | None] = option(
        takes.POINT, "Where the antenna is. It is needed only if the offset aliases a far field."
    )


# A positional field keeps the place that it has in the last base class, so those that must come
# in front of an inherited one are declared in a base class of their own.
class _Inputs(Options):
    """The first argument of `compress`."""

    source: Source | Sequence[Source] = argument(
        takes.FILES,
        "Samples or coefficients of one antenna, in one or several parts or `ports`.",
        "data",
    )


class CompressOptions(CompressSettings, BeamChoice, ArrayReading, Writing, _Inputs):
    """The options of `compress`."""

    _: KW_ONLY
    output: PathLike | None = model_output()
    scheduler: str | None = option(
        ValueType("ADDRESS"),
        "Work on an array's ports on this Dask cluster, like tcp://head-node:8786.",
    )


class ExpandOptions(Reading, Writing):
    """The options of `expand`."""

    source: Source = argument(takes.FILE, "Samples on a sphere.", "samples")
    _: KW_ONLY
    degree: int | None = degree_option()
    output: PathLike | None = output_file("The .sph file to write.")


class _Solver(Options):
    """The first argument of `sweep`."""

    solver: Callable[..., Any] | None = option(
        takes.PYTHON_ONLY,
        "A function that takes a frequency in Hz, and gives SphereSamples, an Expansion or a path; "
        "with `ports`, ArraySamples or a dictionary of samples by name.",
    )


class SweepOptions(CompressSettings, Writing, _Solver):
    """The options of `sweep`."""

    band: tuple[float, float] | str | None = option(
        takes.BAND, "The lowest and highest frequency, like 300MHz:700MHz.", is_required=True
    )
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE,
        "The relative L2 error anywhere in the band. By default -40dB, or what noisy solves allow.",
    )
    _: KW_ONLY
    output: PathLike | None = model_output()
    nec: PathLike | None = option(takes.path("DECK"), "Run nec2c on this deck.")
    run: str | list[str] | None = option(
        ValueType("COMMAND"),
        "Run this, with no shell. It gets {frequency} in Hz, and writes {output}.",
    )
    ports: bool = reading(takes.FLAG, "Each solve gives every port of an array.", False)
    manual: bool = option(takes.FLAG, "Ask a person to solve each frequency.", False)
    jobs: int = option(takes.whole_number(1), "How many solves run at a time.", 1)
    scheduler: str | None = scheduler_option()
    timeout: OrText[float | None] = option(takes.DURATION, "The limit for each solve, like 30min.")
    max_solves: int = option(takes.whole_number(3), "Give up after this many solves.", 100)
    monostatic: bool = option(
        takes.FLAG,
        "Model a radar target: choose plane waves too. A command also gets {incidences}, or "
        "{theta} and {phi}, in degrees; a function gets arrays of theta and phi.",
        False,
    )
    max_incidences: int = option(
        takes.whole_number(1), "With `monostatic`: stop adding plane waves at this many.", 2000
    )
    extension: str = option(ValueType("EXT"), "The extension of the file {output}.", "npz")
    keep: PathLike | None = option(
        takes.FOLDER, "The folder for finished solves; by default, `output` with .solves added."
    )
    label: str = option(
        takes.TEXT,
        "Names the antenna that a person or a function solves. Solves are reused only under the "
        "same label, and those of a function are kept only with one.",
        "",
    )


class RecoverSettings(SurfaceSettings, Reading):
    """How to recover. `recover`, `equivalent_currents` and `batch` have all of these options."""

    _: KW_ONLY
    degree: int | None = degree_option()
    surface: Surfaces | None = surface_option()
    probe: Source | Probe | None = option(takes.FILE, "The probe's pattern; by default, a dipole.")
    method: str = option(
        takes.method("bayesian", *_MODAL_METHODS, *_SURFACE_METHODS),
        "bayesian learns a Gaussian prior from the scan. ibos, jbos, mmv and lowrank are the "
        "methods of Valdez et al.; svd and rsvd, for a plane, are those of Corre et al.",
        "bayesian",
    )
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE, "Refuse a result whose estimated error is above this, like -30dB."
    )
    rom: Basis | PathLike | None = option(takes.FILE, "A saved basis, in place of `surface`.")
    seed: int = option(takes.SEED, "The seed for choosing the values that are held out.", 0)
    reference: Source | None = option(
        takes.FILE, "Calibrate by this scan of a known antenna on the same range, or its model."
    )
    reference_gain: Any = option(
        ValueType("G"), "The reference's peak realised gain, like 2.15dBi, or a table of it."
    )
    reference_efficiency: Any = option(
        ValueType("E"), "The reference's total efficiency, like 87% or -0.6dB, or a table of it."
    )
    reflection: Any = option(
        takes.FILE, "With `reference`: the antenna's S11 as .s1p, for its gain and efficiency."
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
        takes.path("SCAN"), "The scan, in which NaN marks what was not measured.", "scan"
    )


class RecoverOptions(RecoverSettings, Writing, _Scan):
    """The options of `recover`."""

    _: KW_ONLY
    output: PathLike | None = model_output()
    currents: PathLike | None = option(takes.FILE, "Write the surface's currents: .npz or .csv.")


class CurrentsOptions(RecoverSettings, Writing, _Scan):
    """The options of `equivalent_currents`."""

    surface: Surfaces | None = surface_option()
    _: KW_ONLY
    output: PathLike | None = output_file("The .npz or .csv file to write.")


class BatchOptions(CompressSettings, RecoverSettings):
    """The options of `batch`: its own, and those of both verbs that it can run."""

    command: str = argument(ValueType("compress|recover"), "What to do with each input.")
    inputs: PathLike | Iterable[PathLike] = argument(
        takes.FILES, "Files, or folders of them. Each file is one antenna."
    )
    output: PathLike = option(takes.FOLDER, "The folder for the models and summary.csv.", MISSING)
    _: KW_ONLY
    jobs: int | None = option(
        takes.whole_number(1), "How many files run at a time; by default, one for each core."
    )
    scheduler: str | None = scheduler_option()
    tolerance: OrText[float | None] = option(takes.TOLERANCE, "As in compress or recover.")
    method: str = option(ValueType("M"), "One of the methods of compress or recover.")
    overwrite: bool = option(
        takes.FLAG, "Make every model again, and replace files that a batch did not write.", False
    )


class DemoOptions(Options):
    """The options of `demo`."""

    output: PathLike | None = option(
        takes.FOLDER, "A folder for the example, its model, a plot and a report."
    )
    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace an output that exists.", True)


class ExampleOptions(Options):
    """The options of `example`."""

    name: str = argument(
        takes.choice("NAME", "export", "array", "sphere", "plane", "target"),
        "The tutorial: export, array, sphere, plane or target.",
    )
    output: PathLike = option(takes.FOLDER, "The folder for the tutorial's input files.", MISSING)
    _: KW_ONLY
    overwrite: bool = option(takes.FLAG, "Replace an output that exists.", True)
