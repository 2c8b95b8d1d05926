import numpy as np
import pytest

from benchmarks.cases.contours import FREQUENCY
from fieldfold import FieldfoldWarning, InputError
from fieldfold.api.scatter import scatter

SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], {}, r"intersects itself: the edge from .* crosses"),
        ([(0, 0), (2, 0), (1, 1), (2, 2), (0, 2), (1, 1)], {}, r"touches .* at \(1, 1\) m"),
        (2 * SQUARE, {}, "go round the body once"),
        ([(0, 0), (1, 1), (3, 3)], {}, "degenerate"),
        (4 * [(1, 1)], {}, "degenerate"),
        ([(0, 0), (1, 1)], {}, "at least 3 vertices"),
        ([(0, 0), (1, np.nan), (0, 1)], {}, "number 2 is not"),
        ([(0, 0), (1, 0, 0), (0, 1)], {}, "pairs of numbers"),
        ("circle:0", {}, "degenerate"),
        ("circle:-1", {}, "above zero"),
        ("circle", {}, "write circle:RADIUS"),
        ("ship:1,2", {}, "write ship:LENGTH"),
        ("square:1", {}, "neither a file nor a shape"),
        ("absent.csv", {}, "cannot read it"),
        ("circle:5", {"at": (0, 0)}, r"\(0, 0\) m is 5 m \(5 wavelengths\) from the contour"),
        ("circle:1mm", {"at": (0.002, 0)}, "from the contour"),
        ("circle:5", {"at": []}, "pairs of numbers"),
        ("circle:5", {"around": 1}, "needs a point"),
        ("circle:5", {"angles": []}, "at least one"),
        ("circle:5", {"angles": [np.inf]}, "finite"),
        ("circle:5", {"frequency": -1}, "above zero"),
        ("circle:5", {"frequency": 3}, "in Hz unless"),
        ("circle:5", {"frequency": 1e20}, "GB of memory.*check the units"),
        ("circle:10000", {"method": "dense"}, "dense solve of 628,319 unknowns needs 6,3.* GB"),
        ("circle:5", {"method": "mom"}, "must be one of"),
        ("circle:5", {"method": "cs", "echo": True}, "echo width needs them all"),
        ("circle:5", {"method": "cs", "rows": 20}, "at most 100%"),
        ("circle:5", {"rows": 0.5}, "is for the method dbe or cs"),
        ("circle:5", {"density": 2}, "at least 4"),
        ("circle:5", {"density": 10, "segments": 400}, "give one of them"),
        ("circle:5", {"segments": 100}, "too few"),
        ("ship:1", {"segments": 100}, "too few for the corners"),
        ("circle:5", {"length_unit": "mm"}, "for a polygon in a file"),
        ("circle:5", {"output": "currents.ffs"}, r"\.npz or \.csv"),
    ],
)
def test_it_is_refused_with_the_cause(shape, options, message):
    with pytest.raises(InputError, match=message):
        scatter(shape, **{"frequency": FREQUENCY} | options)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (SQUARE, {"at": [(1, 0), (2, 2)]}, r"\(2, 2\) m is at a corner"),
        ("warhead:2", {"at": (-2, 2)}, "at a corner"),
        ("circle:5", {"at": (5.2, 0)}, r"off the contour; the current is given at \(5, 0\) m"),
        ("circle:5", {"density": 5}, "only 5.0 nodes a wavelength"),
        ("circle:10", {"at": (10, 0), "angles": np.pi}, "shadowed at every angle"),
    ],
)
def test_it_draws_a_warning(shape, options, message):
    with pytest.warns(FieldfoldWarning, match=message):
        scatter(shape, **{"frequency": FREQUENCY} | options)


def test_a_smooth_joint_is_no_corner():
    assert not scatter("warhead:2", frequency=FREQUENCY, at=(0, 2)).at_corner.any()
