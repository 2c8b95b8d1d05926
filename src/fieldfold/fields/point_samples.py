"""A probe's signals at any points: on a cylinder, several planes, a robot arm or a drone."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault, SampleMeaning
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import complex_values, frequency_axis, require_frequency

_UNIT_LENGTH = 0.02
"""A direction that is printed with two decimals has a length this close to 1."""
_RIGHT_ANGLE = math.sin(math.radians(2))
"""A probe's axis and polarisation may miss a right angle by two degrees, for the same reason."""


@dataclass(frozen=True, eq=False)
class PointSamples(SampleMeaning):
    """One value of a probe for each of K placements. Two polarisations at a point are two of them.

    An ideal probe's signal is E . polarisation, in peak V/m with exp(+jwt). NaN marks a value that
    was not measured.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        position: (K, 3) in metres.
        polarisation: (K, 3) real unit vectors, along the x axis of the probe's own frame.
        signal: (F, K).
        axis: (K, 3) unit vectors along which the probe looks, which is the z axis of its own
            frame; None if they are not known. Only a probe with a pattern needs them.
        source, quantity, medium, powers, notes, defect: as in `SphereSamples`.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> position, polarisation = [[0, 0, 1], [0, 0, 1]], [[1, 0, 0], [0, 1, 0]]
        >>> scan = ff.PointSamples(3e9, position, polarisation, signal=[[1.0, np.nan]])
        >>> scan.measured
        array([[ True, False]])
    """

    frequency: RealArray
    position: RealArray = field(repr=False)
    polarisation: RealArray = field(repr=False)
    signal: ComplexArray = field(repr=False)
    axis: RealArray | None = field(default=None, repr=False)
    source: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        arrays: dict[str, Any] = {"frequency": frequency_axis(self.frequency)}
        self.match_powers(arrays["frequency"])
        arrays["position"] = _vectors(self.position, "position", None)
        count = len(arrays["position"])
        arrays["polarisation"] = _directions(self.polarisation, "polarisation", count)
        arrays["signal"] = complex_values(self.signal, "signal")
        if arrays["signal"].shape != (shape := (len(arrays["frequency"]), count)):
            raise InputError(
                f"signal has shape {arrays['signal'].shape}, but {shape[0]} frequencies and "
                f"{count} positions call for {shape}"
            )
        if self.axis is not None:
            arrays["axis"] = _directions(self.axis, "axis", count)
            cosine = abs((arrays["axis"] * arrays["polarisation"]).sum(axis=1))
            if cosine[worst := int(np.argmax(cosine))] > _RIGHT_ANGLE:
                raise InputError(
                    f"at position {worst + 1} the probe's axis and polarisation are "
                    f"{math.degrees(math.acos(min(cosine[worst], 1))):.0f} degrees apart; they "
                    "must be at right angles"
                )
        for name, value in arrays.items():
            object.__setattr__(self, name, value)
        if self.is_plan and not np.isnan(self.signal).all():
            # A plan that `dataclasses.replace` filled with values is no longer a plan.
            object.__setattr__(self, "defect", None)

    @classmethod
    def plan(
        cls,
        position: ArrayLike,
        polarisation: ArrayLike,
        axis: ArrayLike | None = None,
        frequency: ArrayLike = math.nan,
        **meaning: Any,
    ) -> Self:
        """Make a plan: placements of the probe at which nothing has been measured yet.

        Args:
            position: (K, 3) in metres.
            polarisation, axis: (K, 3) unit vectors, as in the class.
            frequency: (F,) in Hz, if the frequencies are known.
            meaning: other arguments of the class, such as `medium`.

        Returns:
            `PointSamples` whose `signal` is all NaN. `evaluate` takes them as `like`, to simulate
            the scan.

        Examples:
            >>> import fieldfold as ff
            >>> plan = ff.PointSamples.plan([[10, 0, 0]], polarisation=[[0, 0, 1]], frequency=1e9)
            >>> scan = ff.evaluate(ff.expand(ff.datasets.dipole("1GHz")), like=plan)
            >>> abs(scan.signal).round(2)  # V/m
            array([[0.67]])
        """
        hertz, points = frequency_axis(frequency), _vectors(position, "position", None)
        signal = np.full((len(hertz), len(points)), complex(math.nan, math.nan))
        defect = Defect("it holds positions but no values; add the signal", Fault.POSITIONS_ONLY)
        return cls(hertz, points, polarisation, signal, axis, defect=defect, **meaning)  # type: ignore[arg-type]

    @classmethod
    def of_plane(cls, scan: PlaneSamples) -> Self:
        """Convert a planar scan to a list of probe placements.

        The probe looks towards the plane z = 0, or along -z if the scan lies in that plane.

        Args:
            scan: the planar scan.

        Returns:
            `PointSamples` with all the values of `e_x`, followed by those of `e_y`.

        Examples:
            >>> import fieldfold as ff
            >>> scan = ff.PointSamples.of_plane(ff.datasets.planar_scan())
            >>> scan.position[0], scan.axis[0]
            (array([-0.15, -0.15,  0.06]), array([ 0.,  0., -1.]))
        """
        x, y = np.meshgrid(scan.x, scan.y) if scan.is_grid else (scan.x, scan.y)
        points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, scan.z or 0.0)])
        parts = scan.components
        directions = np.eye(3)[[("e_x", "e_y").index(name) for name in parts]]
        return cls(
            scan.frequency,
            np.tile(points, (len(parts), 1)),
            np.repeat(directions, len(points), axis=0),
            np.hstack([values.reshape(len(values), -1) for values in parts.values()]),
            np.array([0, 0, 1.0 if (scan.z or 0) < 0 else -1.0]),
            source=scan.source, notes=scan.notes, defect=scan.defect, **scan.meaning,
        )  # fmt: skip

    @property
    def is_plan(self) -> bool:
        """Whether it holds only the placements."""
        return self.fault is Fault.POSITIONS_ONLY

    @property
    def components(self) -> dict[str, ComplexArray]:
        """The array of values, by its name in the neutral layout."""
        return {"signal": self.signal}

    @property
    def measured(self) -> BoolArray:
        """(F, K) which values are not NaN."""
        return ~np.isnan(self.signal)

    def at_frequencies(self, index: slice | IntArray) -> Self:
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            `PointSamples` at those frequencies.

        Examples:
            >>> import fieldfold as ff
            >>> scan = ff.PointSamples([1e9, 2e9], [[0, 0, 1]], [[1, 0, 0]], [[1.0], [2.0]])
            >>> scan.at_frequencies(slice(1, 2)).signal
            array([[2.+0.j]])
        """
        powers = self.powers and self.powers.at_frequencies(index)
        frequency, signal = self.frequency[index], self.signal[index]
        return replace(self, frequency=frequency, signal=signal, powers=powers)

    def at_placements(self, index: IntArray | BoolArray) -> Self:
        """Select some of the probe's placements.

        Args:
            index: an array of indices, or (K,) Booleans.

        Returns:
            `PointSamples` at those placements.

        Examples:
            >>> import fieldfold as ff
            >>> scan = ff.PointSamples.of_plane(ff.datasets.planar_scan())
            >>> scan.at_placements(scan.polarisation[:, 0] == 1).signal.shape
            (1, 625)
        """
        return replace(
            self,
            position=self.position[index],
            polarisation=self.polarisation[index],
            signal=self.signal[:, index],
            axis=None if self.axis is None else self.axis[index],
        )

    def require_complete(self) -> None:
        """Check that the samples have their values, their phase and their frequencies.

        Returns:
            None.

        Raises:
            InputError: if any of these is missing.

        Examples:
            >>> import fieldfold as ff
            >>> ff.PointSamples.plan([[0, 0, 1]], [[1, 0, 0]]).require_complete()
            Traceback (most recent call last):
            fieldfold.errors.InputError: the input: it holds positions but no values...
        """
        if self.defect:
            raise InputError(f"{self.source or 'the input'}: {self.defect}")
        require_frequency(self.frequency, self.source)


def _vectors(values: ArrayLike, name: str, count: int | None) -> RealArray:
    """`values` as (K, 3). Where K is known, one vector stands for all."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if count is not None and array.shape == (3,):
        array = np.tile(array, (count, 1))
    if array.ndim != 2 or array.shape != (count or len(array) or 1, 3):
        raise InputError(
            f"{name} has shape {array.shape}, but needs ({count or 'K'}, 3): a row of x, y and z "
            "for each position"
        )
    if not (is_finite := np.isfinite(array).all(axis=1)).all():
        raise InputError(f"row {np.argmin(is_finite) + 1} of {name} is not three finite numbers")
    return array.astype(float, copy=False)


def _directions(values: ArrayLike, name: str, count: int) -> RealArray:
    vectors = _vectors(values, name, count)
    with np.errstate(over="ignore"):
        length = np.linalg.norm(vectors, axis=1)
    if len(wrong := np.flatnonzero((excess := abs(length - 1)) > _UNIT_LENGTH)):
        raise InputError(
            f"row {wrong[0] + 1} of {name} has the length {length[wrong[0]]:.3g}; give unit "
            "vectors with at least two decimals, not angles"
        )
    # Vectors that are right to rounding stay as they are, so a file reads back to the last bit.
    return vectors if excess.max() < 1e-12 else vectors / length[:, None]
