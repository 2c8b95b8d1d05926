"""Which columns give each component, and their numbers as amplitudes and radians."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from fieldfold.errors import InputError
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.arrangement import Channel, Source
from fieldfold.formats.tables.coordinates import ROUNDED_TURN, largest, repeated_columns
from fieldfold.formats.tables.titles import POWER_BEHIND, UNNAMED, Scale
from fieldfold.formats.tables.traces import Series, Trace
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

_Members = list[tuple[Trace, Series]]
_LEVELS = ("mag", "db", "level", "complex")
_CLEARLY_DEGREES = 90
"""Phases that stay below this may be unwrapped radians, since degrees seldom span so little."""
_NULL = 0.01
"""A linear level below this part of the largest one counts as zero."""


class ValueColumns:
    """The series of some traces, by component and part. It takes them over from the traces."""

    def __init__(self, traces: list[Trace], request: Request, account: Account) -> None:
        self._request, self._account = request, account
        self._series: dict[tuple[str, str], _Members] = defaultdict(list)
        self._used: dict[str, list[tuple[Series, str]]] = defaultdict(list)
        for trace in traces:
            for series in trace.series:
                part = "level" if series.meaning.part in _LEVELS else series.meaning.part
                self._series[series.meaning.quantity, part].append((trace, series))
            trace.series = []
        self.regions = {s.meaning.region for each in self._series.values() for _, s in each}
        self.empty = {
            key: members[0][1].column.title
            for key, members in self._series.items()
            if all(np.isnan(series.values).all() for _, series in members)
        }
        """The title of each column that holds no number, by its component and part."""
        # Levels that state no unit share one, and so do phases.
        levels = (s for each in self._series.values() for _, s in each if s.meaning.part == "level")
        self._has_negative_level = any((series.values < 0).any() for series in levels)
        phases = [s for key, each in self._series.items() if key[1] == "phase" for _, s in each]
        self._largest_bare_phase = max(
            (largest(series.values) for series in phases if not series.meaning.unit), default=0
        )

    def members(self, component: str, part: str, scale: Scale | None = None) -> _Members:
        """The series that give a part, like "re" or "level", on this `scale` if one is given."""
        found = self._series.get((component, part), [])
        return [each for each in found if scale in (None, each[1].meaning.scale)]

    def has(self, component: str) -> bool:
        """Whether some column gives a value of it, even an empty one."""
        return any(self.members(component, part) for part in ("re", "im", "level", "phase"))

    def is_empty(self, component: str) -> bool:
        """Whether it has columns, but no number in any of them."""
        keys = [key for key in self._series if key[0] == component and key[1] != "error"]
        return bool(keys) and all(key in self.empty for key in keys)

    def is_rectangular(self, component: str) -> bool:
        """Whether it has a real and an imaginary part."""
        return bool(self.members(component, "re") and self.members(component, "im"))

    def has_phase(self, component: str) -> bool:
        """Whether it is complex, in either form."""
        has_numbers = self.members(component, "phase") and (component, "phase") not in self.empty
        return self.is_rectangular(component) or bool(has_numbers) or self.is_empty(component)

    def scales(self, component: str) -> set[Scale]:
        """What its levels may be taken from."""
        part = "re" if self.is_rectangular(component) else "level"
        return {series.meaning.scale for _, series in self.members(component, part)}

    def first(self, component: str) -> Series:
        """A series of it, for a message or for what its title says."""
        parts = ("re", "level", "im", "phase")
        return next(series for part in parts for _, series in self.members(component, part))

    def common_scale(self, components: list[str]) -> Scale:
        """The best scale on which all the `components` are given."""
        for name in components:
            if not self.scales(name):
                lacking = "im" if self.members(name, "re") else "re"
                example = option("columns", f"{name}_{lacking}=TITLE".removeprefix(f"{UNNAMED}_"))
                raise InputError(
                    f"{quote(self.first(name).name)} needs a real and an imaginary part, or a "
                    f"level beside a phase; map the missing column, like {example}"
                    f"{self._account.not_understood()}"
                )
        if not (common := set.intersection(*map(self.scales, components))):
            titles = " and ".join(quote(self.first(name).column.title) for name in components)
            raise InputError(f"{titles} are not on one scale; give the same quantity for each")
        return next(scale for scale in Scale if scale in common)

    def channel(self, component: str, scale: Scale, *, with_phase: bool = True) -> Channel:
        """The sources of a component: in volts, with 4 pi W put in if it is a gain."""
        if self.is_rectangular(component) and scale in self.scales(component):
            real, imaginary = (self._source(component, part, scale) for part in ("re", "im"))
            return Channel(real, imaginary, is_polar=False)
        has_phase = with_phase and (component, "phase") not in self.empty
        phase = self._source(component, "phase", None) if has_phase else []
        return Channel(self._source(component, "level", scale), phase, is_polar=True)

    def error_bars(self, component: str) -> Channel:
        """The sources of a component's error bar."""
        return Channel(self._source(component, "error", None), [], is_polar=True)

    def release(self) -> None:
        """Let go of the numbers, so that only the channels hold those that are needed."""
        for members in self._series.values():
            for _, series in members:
                series.values = np.empty(0)

    def describe(self, component: str, name: str, *, with_phase: bool = True) -> None:
        """Record that the columns that were used for `component` were taken as `name`."""
        for series, form in self._used.pop(component, []):
            if with_phase or series.meaning.part != "phase":
                self._account.use(series.column, f"{name}: {form}")

    def _source(self, component: str, part: str, scale: Scale | None) -> Source:
        by_trace: dict[Trace, list[Series]] = defaultdict(list)
        for trace, series in self.members(component, part, scale):
            by_trace[trace].append(series)
        source = []
        for trace, rivals in by_trace.items():
            # A linear level keeps more digits than the same one in dB.
            rivals = [each for each in rivals if each.column.is_mapped] or rivals
            rivals = [each for each in rivals if each.meaning.part != "db"] or rivals
            if len(rivals) > 1:
                raise repeated_columns([replace(s.column, meaning=s.meaning) for s in rivals])
            convert = {"phase": self._to_radians, "level": self._to_amplitude}.get(part, _scaled)
            self._used[component].append((rivals[0], convert(rivals[0])))
            source.append((trace, rivals[0].values))
        return source

    def _to_radians(self, series: Series) -> str:
        """Convert a phase in place, and say what it was."""
        column, unit, top = series.column, series.meaning.unit, self._largest_bare_phase
        if not unit and largest(series.values) and top <= ROUNDED_TURN:
            raise replace(column, meaning=series.meaning).unknown_unit("deg", "rad")
        if not unit and top:
            (self._request.note if top >= _CLEARLY_DEGREES else self._request.warn)(
                f"its phases state no unit, and degrees were assumed, since they reach {top:.4g}; "
                "for unwrapped radians, put [rad] in the titles or map them, like "
                f"{option('columns', 'e_theta_phase_rad=TITLE')}"
            )
        if unit != "rad":
            np.radians(series.values, out=series.values)
        return f"phase in {unit or 'deg, by the size of its values'}"

    def _to_amplitude(self, series: Series) -> str:
        """Convert a level in place, and say what it was."""
        meaning, values = series.meaning, series.values
        is_decibels = meaning.part == "db" or self._is_evidently_decibels(series)
        if is_decibels:
            values /= meaning.decibels
            np.power(10.0, values, out=values)
        elif meaning.is_power:
            np.sqrt(values, out=values)
        values *= meaning.factor * (VOLTS_PER_ROOT_WATT if meaning.scale in POWER_BEHIND else 1)
        logarithm = meaning.decibels / (2 if meaning.is_power else 1)
        form = f"in dB ({logarithm:g} log)" if is_decibels else "linear"
        return f"{meaning.scale.value}, {form}{_factor(series)}"

    def _is_evidently_decibels(self, series: Series) -> bool:
        """For a level whose title does not say dB. Only a level in dB can be negative."""
        meaning, column = series.meaning, series.column
        is_gain = meaning.scale in POWER_BEHIND
        stem = f"{meaning.quantity}_" * (meaning.quantity != UNNAMED) + "gain_" * is_gain
        in_decibels, linear = column.mapping(f"{stem}db"), column.mapping(f"{stem}mag")
        if meaning.part == "level" and self._has_negative_level:
            return True
        if (series.values < 0).any():
            raise InputError(
                f"the magnitudes in {quote(column.title)} are negative; if they are in dB, put "
                f"that in the title or give {in_decibels}"
            )
        if meaning.part in ("level", "complex") and not meaning.unit and largest(series.values):
            # Linear levels come near zero at a null, but levels in dB would go on below it.
            if np.nanmin(series.values) > _NULL * largest(series.values):
                raise InputError(
                    f"the column {quote(column.title)} does not say whether it is in dB, and its "
                    f"values do not tell; put that in the title, or give {in_decibels} or {linear}"
                )
            self._request.warn(
                f"{quote(column.text)} does not say whether it is in dB, and was taken as linear, "
                f"since it falls to zero and no lower; give {linear} to confirm, or {in_decibels}"
            )
        return False


def _scaled(series: Series) -> str:
    if series.meaning.factor != 1:
        series.values *= series.meaning.factor
    part = {"re": "real part", "im": "imaginary part", "error": "error bar"}[series.meaning.part]
    return part + _factor(series)


def _factor(series: Series) -> str:
    factor = series.meaning.factor
    return "" if math.isclose(factor, 1) else f", amplitude times {factor:.4g}"
