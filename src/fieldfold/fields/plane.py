"""Fields at sample positions on a plane."""

from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import SampleMeaning
from fieldfold.fields.samples import check_arrays, complex_values


@dataclass(frozen=True, eq=False)
class PlaneSamples(SampleMeaning):
    """E on a plane of constant z, in peak V/m with exp(+jwt). NaN marks a value not measured.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        x, y: in metres; (X,) and (Y,) for a grid, both (K,) for a list.
        e_x, e_y: (F, Y, X) for a grid, (F, K) for a list; one of the two may be None.
        z: the plane's height in metres, if known.
        e_x_error, e_y_error: error bars in the shape of the component, or None: the radius about
            each complex value that holds a measurement there with a probability of 95%.
        source, quantity, medium, powers, notes, defect: as in `SphereSamples`.
    """

    frequency: RealArray
    x: RealArray
    y: RealArray
    e_x: ComplexArray | None = field(default=None, repr=False)
    e_y: ComplexArray | None = field(default=None, repr=False)
    z: float | None = None
    e_x_error: RealArray | None = field(default=None, kw_only=True, repr=False)
    e_y_error: RealArray | None = field(default=None, kw_only=True, repr=False)
    source: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_arrays(self, ("y", "x"), "a position")
        if not self.components:
            raise InputError("a planar scan needs e_x, e_y or both")
        for name, given in self.error_bars.items():
            bars, component = complex_values(given, name), name.removesuffix("_error")
            if component not in self.components or bars.shape != self.components[component].shape:
                raise InputError(f"{name} needs an {component} of its own shape, {bars.shape}")
            if (bars.real < 0).any() or (abs(bars.imag) > 0).any():
                raise InputError(f"{name} must hold real numbers from zero up")
            object.__setattr__(self, name, np.ascontiguousarray(bars.real))

    @property
    def components(self) -> dict[str, ComplexArray]:
        """The field arrays that are present, by their names in the neutral layout."""
        parts = {"e_x": self.e_x, "e_y": self.e_y}
        return {name: values for name, values in parts.items() if values is not None}

    @property
    def error_bars(self) -> dict[str, RealArray]:
        """The error bars that are present, by their names in the neutral layout."""
        parts = {"e_x_error": self.e_x_error, "e_y_error": self.e_y_error}
        return {name: bars for name, bars in parts.items() if bars is not None}

    @property
    def is_grid(self) -> bool:
        """Whether every x is paired with every y."""
        return next(iter(self.components.values())).ndim == 3

    def at_frequencies(self, index: slice | IntArray) -> "PlaneSamples":
        """The samples of the frequencies at `index`, without what a subclass adds to them."""
        parts = {name: part[index] for name, part in (self.components | self.error_bars).items()}
        meaning = self.meaning
        meaning["powers"] = self.powers and self.powers.at_frequencies(index)
        return PlaneSamples(
            self.frequency[index], self.x, self.y, z=self.z, **parts,  # type: ignore[arg-type]
            source=self.source, notes=self.notes, defect=self.defect, **meaning,
        )  # fmt: skip
