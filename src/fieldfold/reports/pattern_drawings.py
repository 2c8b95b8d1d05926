"""What the page draws at each frequency: a surface and two cuts, with their levels packed."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.coverage import theta_runs
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import direction_angles
from fieldfold.metrics.lobes import Peak
from fieldfold.metrics.main_beam import Cut
from fieldfold.metrics.pattern import Pattern, squared_magnitude
from fieldfold.metrics.pattern_metrics import PatternMetrics
from fieldfold.metrics.survey import grid_over

Drawing = dict[str, Any]

_PENCIL_BEAM = math.radians(15)
"""A beam narrower than this in both planes gets rings about its peak, closest where it is."""
_MAX_RINGS, _MAX_AZIMUTHS, _MAX_CUT_POINTS = 90, 120, 3601
"""These trade detail for the page's size, and for the speed of a browser that draws without
WebGL."""
_SURFACE_STEP, _CUT_STEP = 0.1, 0.05
"""Levels are rounded to these steps in dB, which are about a pixel or less."""
FLOOR = -70.0
"""The lowest level that the page holds, in dB below the peak."""
_SCALES = {
    "directivity_dbi": "Directivity",
    "gain_dbi": "Gain",
    "realised_gain_dbi": "Realised gain",
    "stated_gain_dbi": "Gain",
}
"""The first of these figures that a pattern has is the scale of its drawings."""


class PatternDrawings:
    """The views at each frequency, with the `grids` that they share and their `levels`."""

    def __init__(self) -> None:
        self.levels, self.each = PackedLevels(), list[Drawing | None]()
        self.grids: list[dict[str, list[float]]] = []

    def add(self, pattern: Pattern, row: PatternMetrics) -> None:
        """Take the next frequency."""
        if row.peak is None:
            self.each.append(None)
            return
        key = next((key for key in _SCALES if key in row.values), "")
        self.each.append(
            {
                "top": round(row.values.get(key, 0.0), 3),
                "scale": f"{_SCALES[key]} (dBi)" if key else "Relative level (dB)",
                "floor": _floor(row.peak_error, row.peak),
                "surface": self._surface(pattern, row, row.peak),
                "cuts": self._cuts(pattern, row, row.peak),
            }
        )

    def _surface(self, pattern: Pattern, row: PatternMetrics, peak: Peak) -> Drawing:
        widths = [row.values.get(f"beamwidth_{name}", math.pi) for name in ("theta", "phi")]
        axes = np.eye(3)
        extent = sum(high - low for low, high in theta_runs(pattern.coverage))
        if pattern.has_area and max(widths) < min(_PENCIL_BEAM, extent / 12):
            axes = unit_vectors(peak.theta, peak.phi)[[1, 2, 0]]
            theta = _crowded_rings(2.0 ** math.floor(math.log2(min(widths) / 5)))
            phi = np.radians(np.arange(0.0, 360, 5))
            level = pattern.level(*direction_angles(unit_vectors(theta[:, None], phi)[0] @ axes))
        else:
            # A pattern that is surveyed in steps of 3 degrees looks smooth in steps of 5.
            steps = [math.pi / 2 / math.ceil(0.3 * math.pi / step - 1e-9) for step in pattern.steps]
            theta, phi = grid_over(
                pattern.coverage,
                max(min(steps[0], extent / 24), extent / _MAX_RINGS, 1e-6),
                max(min(steps[1], math.radians(5)), math.tau / _MAX_AZIMUTHS),
            )
            level = squared_magnitude(pattern.on_grid(theta, phi))
        grid = {"theta": theta.round(6).tolist(), "phi": phi.round(5).tolist()}
        if grid not in self.grids:
            self.grids.append(grid)
        return {
            "grid": self.grids.index(grid),
            "axes": axes.round(5).tolist(),
            "lines": not pattern.has_area,
            "levels": self.levels.add(level / peak.level, _SURFACE_STEP),
        }

    def _cuts(self, pattern: Pattern, row: PatternMetrics, peak: Peak) -> list[Drawing]:
        pairs = [pair for pair in (("e", "h"), ("theta", "phi")) if pair[0] in row.cuts]
        drawn = [[(name, _angles(pattern, row.cuts[name])) for name in pair] for pair in pairs]
        best = max(drawn, key=lambda pair: sum(len(angles) > 0 for _, angles in pair))
        return [self._cut(pattern, row, peak, name, angles) for name, angles in best if len(angles)]

    def _cut(
        self, pattern: Pattern, row: PatternMetrics, peak: Peak, name: str, angles: RealArray
    ) -> Drawing:
        cut = row.cuts[name]
        theta, phi = cut.directions(angles)
        field = pattern.at(theta, phi)
        curves = {"total": squared_magnitude(field)}
        if row.polarisation is not None:
            parts = row.polarisation.parts(field, theta, phi)
            for role, component, part in zip(
                ("co", "cross"), row.polarisation.names, parts, strict=True
            ):
                curves[f"{role}-polar ({component})"] = np.square(np.abs(part))
            curves.pop("total")
        width = row.values.get(f"beamwidth_{name}")
        return {
            "title": _title(name, cut),
            "angle": "Phi from the peak (deg)" if cut.heading is None else "From the peak (deg)",
            "span": np.degrees(angles[[0, -1]]).round(5).tolist(),
            "width": width and round(math.degrees(width), 3),
            "curves": [
                {"name": label, "levels": self.levels.add(level / peak.level, _CUT_STEP)}
                for label, level in curves.items()
            ],
        }


def _floor(peak_error: float, peak: Peak) -> float | None:
    """The level in dB relative to the peak, below which the field lies within its error."""
    return round(10 * math.log10(peak_error**2 / peak.level), 1) if peak_error**2 else None


def _crowded_rings(first: float) -> RealArray:
    """Angles from 0 to pi whose steps start at `first`, and widen only past the near side lobes."""
    power = np.linspace(0, 1, _MAX_RINGS + 1) ** 4
    even = first * np.arange(_MAX_RINGS + 1)
    return even + (math.pi - even[-1]) * power if even[-1] < math.pi else even * math.pi / even[-1]


def _angles(pattern: Pattern, cut: Cut) -> RealArray:
    """Even steps along the part of a cut that the data covers; none if it only crosses the data."""
    step = min(math.radians(1), min(pattern.steps) / 3)
    half = min(math.ceil(math.pi / step - 1e-6), 20 * _MAX_CUT_POINTS)
    angles = np.linspace(-math.pi, math.pi, 2 * half + 1)
    if not pattern.is_whole:
        known = ~pattern.coverage.misses(*cut.directions(angles))
        if (known[1:] & known[:-1]).sum() < 4:
            return np.empty(0)
        angles = angles[known.argmax() : len(known) - known[::-1].argmax()]
    return np.linspace(angles[0], angles[-1], min(len(angles), _MAX_CUT_POINTS))


def _title(name: str, cut: Cut) -> str:
    if name in "eh":
        return f"{name.upper()}-plane"
    if cut.heading is None:
        return f"Cone of theta = {math.degrees(cut.theta):.1f} deg"
    quarter = cut.directions(np.array([0.0, math.pi / 2]))
    normal = np.cross(*unit_vectors(*quarter)[0])
    if abs(normal[2]) > 0.2 or (name == "phi" and abs(normal[2]) > 1e-6):
        return "At right angles to the first cut"
    return f"Plane of phi = {round(math.degrees(math.atan2(-normal[0], normal[1])), 1) % 180:g} deg"


class PackedLevels:
    """Collects arrays of levels in one stream of 16-bit integers, which `data.js` unpacks."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._count = 0

    def add(self, ratio: RealArray, step: float) -> list[float]:
        """Keep ratios of power to within `step` dB. Gives their start, their count and the step."""
        decibels = 10 * np.log10(np.clip(ratio.ravel(), 10 ** (FLOOR / 10), 1))
        self._parts.append(np.nan_to_num(np.rint(-decibels / step), nan=-1).astype(np.int16))
        self._count += ratio.size
        return [self._count - ratio.size, ratio.size, step]

    def packed(self) -> str:
        """Base64 of the deflated differences: all their low bytes, then all their high bytes."""
        steps = np.diff(np.concatenate([np.zeros(1, np.int16), *self._parts])).astype(np.int32)
        # Small steps of either sign become small numbers, whose high bytes are zero.
        folded = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u2")
        planes = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
        return base64.b64encode(zlib.compress(planes, 9)).decode("ascii")
