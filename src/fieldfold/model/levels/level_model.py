"""The levels of a far field, with no phase, as a function of direction and frequency."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.accuracy import Accuracy, Evidence, Norm
from fieldfold.fields.coverage import EDGE, Coverage
from fieldfold.fields.levels import (
    ONE_POLARISATION,
    TOTAL,
    fault_of,
    lacking,
    level_components,
    level_defect,
)
from fieldfold.fields.meaning import Fault, Meaning
from fieldfold.fields.positions import Positions, requested_frequency, requested_positions
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import Frame, SphereSamples
from fieldfold.keywords import methods_check_keywords
from fieldfold.memory import require_memory
from fieldfold.model.container import ModelKind, Sections, pack, unpack
from fieldfold.model.contents import FrequencyGap, Provenance
from fieldfold.model.error_curve import decode_curves, encode_curves
from fieldfold.model.field_model import frequencies_in_band
from fieldfold.model.levels.cosine_code import CosineCode
from fieldfold.model.levels.level_grid import LevelGrid
from fieldfold.model.power_curves import decode_powers, encode_powers, powers_between
from fieldfold.model.sections import (
    read_description,
    read_frequencies,
    write_description,
    write_frequencies,
)
from fieldfold.model.stored_model import StoredModel
from fieldfold.model.wire import Reader, double, single, unsigned
from fieldfold.numerics.stencils import interpolation_weights
from fieldfold.parameters import option

CONTENTS = (
    ("e_theta_mag", "e_phi_mag"), ("e_theta_mag",), ("e_phi_mag",), (TOTAL,), (ONE_POLARISATION,)
)  # fmt: skip
"""The sets of levels that a model may hold. A file has the index of its own."""
FREQUENCY_STENCIL = 4
_MAX_NODES = 100_000
"""Along one axis. It lies far above any real grid, and only stops a damaged file."""


@methods_check_keywords
@dataclass(frozen=True, eq=False)
class LevelModel(Meaning, StoredModel):
    """A far field that has no phase. It gives no near field, waves or complex values.

    Attributes:
        frequency: the ascending frequencies of the data, in Hz.
        names: of the levels that it holds, as in the neutral layout.
        tolerance: the relative L2 error of the levels at the input's samples, at every frequency.
        errors: (F,) the same error, as measured from the decoded bytes.
        estimated_errors: (F,) the expected error against the true levels, between the samples too.
        gaps, frame, quantity, medium, powers, notes: as in `FieldModel`.

    Examples:
        >>> import warnings
        >>> import fieldfold as ff
        >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
        ...     model = ff.compress(ff.datasets.dipole(phase=False))
        >>> model.lacks
        ['phase']
    """

    frequency: RealArray = field(repr=False)
    grid: LevelGrid = field(repr=False)
    names: tuple[str, ...]
    code: CosineCode = field(repr=False)
    tolerance: float
    errors: RealArray = field(repr=False)
    estimated_errors: RealArray = field(repr=False)
    provenance: Provenance
    gaps: tuple[FrequencyGap, ...] = ()
    frame: Frame = field(default=Frame(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "quantity", replace(self.quantity, has_phase=False))

    @property
    def fault(self) -> Fault:
        """Why it is no complex field."""
        return fault_of(self.names)

    @property
    def lacks(self) -> list[str]:
        """Some of "phase", "polarisation" (for a total level) and "second polarisation"."""
        return lacking(self.names)

    @property
    def coverage(self) -> Coverage:
        """The directions that the data's grid spans."""
        return self.grid.coverage

    @property
    def error(self) -> float:
        """The worst of the `errors`."""
        return float(self.errors.max())

    @property
    def estimated_error(self) -> float:
        """The worst of the `estimated_errors`."""
        return float(self.estimated_errors.max())

    @property
    def misfit(self) -> Accuracy:
        """The error against the input's levels at each frequency."""
        return Accuracy(self.frequency, self.errors, Norm.SAMPLES, Evidence.MEASURED, self.coverage)

    @property
    def accuracy(self) -> Accuracy:
        """The expected error against the true levels at each frequency."""
        errors = self.estimated_errors
        return Accuracy(self.frequency, errors, Norm.SOLID_ANGLE, Evidence.ESTIMATED, self.coverage)

    def evaluate(
        self,
        frequency: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        radius: float | str | None = None,
        *,
        like: SphereSamples | Plan | None = None,
        grid: bool | None = None,
        step: float | str | None = None,
        all_components: bool = False,
    ) -> SphereSamples:
        """Evaluate the far-field magnitudes. The arguments are those of `FieldModel.evaluate`.

        Returns:
            `SphereSamples` with no phase, whose `e_theta` and `e_phi` hold magnitudes in volts. By
            default they lie on the data's own grid. They are NaN in directions that the data did
            not cover.

        Raises:
            InputError: for a frequency outside the band, a radius, or `all_components`.

        Examples:
            >>> import warnings
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> abs(model.evaluate("1.3GHz", theta=np.pi / 2, phi=0).e_theta).round(1)
            array([[6.7]])
        """
        wanted = requested_frequency(frequency, like)
        hertz = self.frequency
        if wanted is not None:
            hertz = frequencies_in_band(wanted, self.frequency, self.gaps)
        at = requested_positions(theta, phi, radius, like=like, grid=grid, step=step, degree=0)
        if at.radius is not None or all_components:
            self._refuse(option("all_components") if all_components else "a near field")
        is_own = all(each is None for each in (theta, phi, like, step))
        at = Positions(self.grid.theta, self.grid.phi, True, None) if is_own else at
        require_memory(
            64.0 * len(hertz) * max(at.count, self._power[0].size),
            f"{at.count:,} directions at {len(hertz):,} frequencies",
            "ask for fewer at a time",
        )
        power = self._at_frequencies(hertz)
        if not is_own:
            power = self._at_positions(power, at)
        levels = dict(zip(self.names, np.sqrt(np.maximum(power, 0)).swapaxes(0, 1), strict=True))
        parts: dict[str, Any] = level_components(levels) | self.meaning
        parts["powers"] = powers_between(self.powers, hertz, self._mean_power)
        defect = level_defect(self.fault)
        return SphereSamples(hertz, at.theta, at.phi, **parts, frame=self.frame, defect=defect)

    def expansion(self, frequency: ArrayLike | None = None) -> NoReturn:
        """Raise an error, because a spherical wave expansion needs the phase.

        Returns:
            It never returns.

        Raises:
            InputError: always.

        Examples:
            >>> import warnings
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> model.expansion()
            Traceback (most recent call last):
            fieldfold.errors.InputError: this model has no phase, so it cannot give...
        """
        self._refuse("spherical waves")

    def fields_at(self, points: ArrayLike, frequency: ArrayLike | None = None) -> NoReturn:
        """Raise an error, because the near field at a point needs the phase.

        Returns:
            It never returns.

        Raises:
            InputError: always.

        Examples:
            >>> import warnings
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> model.fields_at([[1, 0, 0]])
            Traceback (most recent call last):
            fieldfold.errors.InputError: this model has no phase, so it cannot give...
        """
        self._refuse("a near field")

    def sampler(self, frequency: ArrayLike | None = None, **_: Any) -> NoReturn:
        """Raise an error, because a sampler gives complex values. Use `evaluate` instead.

        Returns:
            It never returns.

        Raises:
            InputError: always.

        Examples:
            >>> import warnings
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> model.sampler()
            Traceback (most recent call last):
            fieldfold.errors.InputError: this model has no phase, so it cannot give...
        """
        self._refuse("complex values")

    def _refuse(self, wanted: str) -> NoReturn:
        raise InputError(
            f"this model has no {' or '.join(self.lacks)}, so it cannot give {wanted}; make one "
            "from both components with their phases"
        )

    @cached_property
    def _power(self) -> RealArray:
        """(F, C, T, P) the squared levels."""
        return self.code.squares()

    def _mean_power(self, hertz: RealArray) -> RealArray:
        return self._at_frequencies(hertz, np.nansum(self._power, axis=(1, 2, 3)))

    def _at_frequencies(self, hertz: RealArray, values: RealArray | None = None) -> RealArray:
        """`values` along their first axis, which by default are the squared levels."""
        values = self._power if values is None else values
        inside = np.clip(hertz, *self.band)
        stencils = interpolation_weights(
            self.frequency, inside, FREQUENCY_STENCIL, 1e-9 * inside[0]
        )
        return np.array(
            [np.tensordot(w[w != 0], values[n[w != 0]], 1) for n, w in zip(*stencils, strict=True)]
        )

    def _at_positions(self, power: RealArray, at: Positions) -> RealArray:
        angles = np.broadcast_arrays(*at.angles())
        theta, phi = (each.ravel() for each in angles)
        columns = np.ascontiguousarray(power.reshape(-1, power[0, 0].size).T)
        values = self.grid.interpolate(columns, theta, phi)
        if self.medium.has_ground:
            values[np.cos(theta) < -EDGE] = 0
        if outside := np.count_nonzero(np.isnan(values).any(axis=1)):
            warn(
                CoverageWarning,
                f"{outside:,} of {len(theta):,} directions lie outside the data, where the model "
                "gives NaN",
            )
        return values.T.reshape(*power.shape[:2], *angles[0].shape)

    def to_bytes(self) -> bytes:
        """Encode the model.

        Returns:
            The contents of its `.fold` file.

        Examples:
            >>> import warnings
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> len(model.to_bytes()) < 1000
            True
        """
        sections = {
            "F": write_frequencies(self.frequency),
            "A": _write_axis(self.grid.theta) + _write_axis(self.grid.phi),
            "V": unsigned(CONTENTS.index(self.names)) + double(self.tolerance, self.error),
            "M": self.code.encoded,
            "N": single(self.estimated_error) + encode_curves([self.errors, self.estimated_errors]),
            "w": encode_powers(self.powers, self.tolerance),
        }
        # The grid itself tells which directions it spans.
        return pack(ModelKind.LEVEL, sections | write_description(self) | {"D": b""})

    @classmethod
    def from_bytes(cls, data: bytes) -> "LevelModel":
        """Decode a model from the contents of a `.fold` file.

        Returns:
            The `LevelModel`.

        Raises:
            InputError: if the bytes are damaged, or hold another kind of model.

        Examples:
            >>> import warnings
            >>> import fieldfold as ff
            >>> with warnings.catch_warnings(action="ignore"):  # it warns of the missing phase
            ...     model = ff.compress(ff.datasets.dipole(phase=False))
            >>> ff.LevelModel.from_bytes(model.to_bytes()).band
            (1000000000.0, 2000000000.0)
        """
        return unpack(data, ModelKind.LEVEL, "FAVMNG", _read_sections)


def _write_axis(angles: RealArray) -> bytes:
    is_even = abs(angles - np.linspace(angles[0], angles[-1], len(angles))).max() < 1e-12
    return unsigned(len(angles), is_even) + double(*(angles[[0, -1]] if is_even else angles))


def _read_axis(reader: Reader, limit: float) -> RealArray:
    count, is_even = reader.unsigned(minimum=1, maximum=_MAX_NODES), reader.unsigned(maximum=1)
    angles = np.array([reader.double() for _ in range(2 if is_even else count)])
    if ((angles >= 0) & (angles <= limit)).all():
        angles = np.linspace(angles[0], angles[1], count) if is_even else angles
        if (np.diff(angles) > 1e-9).all():
            return angles
    raise InputError("its angles do not ascend within their range")


def _read_sections(sections: Sections) -> LevelModel:
    if not set("FAVMN") <= set(sections):
        raise InputError("it needs the sections F, A, V, M and N")
    frequency, validity = read_frequencies(sections["F"]), sections["V"]
    grid = LevelGrid(_read_axis(sections["A"], math.pi), _read_axis(sections["A"], math.tau - 1e-9))
    names = CONTENTS[validity.unsigned(maximum=len(CONTENTS) - 1)]
    tolerance, worst = validity.double(), [validity.double(), sections["N"].single()]
    if not (0 < tolerance < 1 and min(worst) >= 0):
        raise InputError("its tolerance or error is out of range")
    errors, estimates = decode_curves(sections["N"].rest(), worst, len(frequency))
    shape = len(names), len(frequency), len(grid.theta), len(grid.phi)
    parts = read_description({name: each for name, each in sections.items() if name != "d"})
    if "w" in sections:
        parts["powers"] = decode_powers(sections["w"].rest(), frequency)
    code = CosineCode.decode(sections["M"], shape)
    return LevelModel(frequency, grid, names, code, tolerance, errors, estimates, **parts)
