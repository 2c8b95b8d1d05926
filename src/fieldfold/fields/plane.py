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

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> x, y = np.linspace(-0.1, 0.1, 21), np.linspace(-0.05, 0.05, 11)
        >>> scan = ff.PlaneSamples(10e9, x, y, e_x=np.ones((1, 11, 21)), z=0.06)
        >>> scan.is_grid, list(scan.components)
        (True, ['e_x'])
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
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            `PlaneSamples` at those frequencies, with their error bars. What a subclass adds is left
            out.

        Examples:
            >>> import fieldfold as ff
            >>> scan = ff.PlaneSamples([1e9, 2e9], x=[0.0], y=[0.0], e_x=[[1.0], [2.0]])
            >>> scan.at_frequencies(slice(1, 2)).e_x
            array([[2.+0.j]])
        """
        parts = {name: part[index] for name, part in (self.components | self.error_bars).items()}
        meaning = self.meaning
        meaning["powers"] = self.powers and self.powers.at_frequencies(index)
        return PlaneSamples(
            self.frequency[index], self.x, self.y, z=self.z, **parts,  # type: ignore[arg-type]
            source=self.source, notes=self.notes, defect=self.defect, **meaning,
        )  # fmt: skip
