"""Samples from a table whose rows have been sorted, whatever held it."""

import math
import re
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.amplitudes import ValueColumns
from fieldfold.formats.tables.arrangement import HARMLESS_SCATTER, Arrangement, Channel
from fieldfold.formats.tables.components import (
    WHOLE_FIELDS,
    SphereReader,
    no_field,
    no_phase,
    plane_components,
    sphere_components,
)
from fieldfold.formats.tables.coordinates import Coordinates
from fieldfold.formats.tables.data_sets import chosen_data_set
from fieldfold.formats.tables.heading import Column
from fieldfold.formats.tables.point_table import is_at_points, points_of
from fieldfold.formats.tables.pole_evidence import READINGS, UPWARD, Rings
from fieldfold.formats.tables.readback import MAX_SCATTER
from fieldfold.formats.tables.row_groups import Table
from fieldfold.formats.tables.titles import POWER_BEHIND, Scale
from fieldfold.formats.tables.traces import Trace, complete_places, traces_of
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

_CAVEATS = {Scale.TRANSMISSION: Caveat.PROBE_SIGNALS, Scale.RELATIVE: Caveat.UNCALIBRATED}
_CAVEATS |= dict.fromkeys(POWER_BEHIND, Caveat.GAINS)
_OWN_TITLES = {"theta_deg", "x_m"}, {"e_theta_re", "e_x_re", "e_y_re"}
"""A table with a title of each set is in our own layout, whose positions are meant as they are."""
_SAYS_NEAR_FIELD = re.compile(
    r"\bnear[ _-]?field|\b(?:scan|measure(?:d|ment)|test|at)[ _]radius", re.IGNORECASE
)
_OTHER_TIME_FACTOR = re.compile(
    r"\be(?:xp)?[ ^({]{0,4}[-\u2212] ?[ij][ *\\]{0,3}(?:w|\u03c9|omega)[ *]{0,3}t\b", re.IGNORECASE
)
_GAIN_MISFIT = 0.05
"""A gain is a multiple of the field's power. Rounding to 0.1 dB leaves a misfit below 1%."""


def samples_of(table: Table, request: Request) -> Samples | PointSamples:
    """The field in a table, with a record of how each column and caption was taken."""
    account = Account(table)
    if titles := account.unknown_titles():
        request.note(f"columns that are not used: {titles}")
    _check_time_factor(table, request)
    traces, coordinates = traces_of(request, account)
    if coordinates.is_on_sphere and not any(trace.series for trace in traces):
        return _plan(traces, coordinates, request, account)
    complete_places(traces, coordinates, request, account)
    if not coordinates.is_on_sphere and is_at_points(traces, request):
        scan = points_of(traces, request, account)
        return replace(scan, interpretations=account.interpretations())
    traces, level = chosen_data_set(traces, "radius" if coordinates.is_on_sphere else "z", request)
    reader = _FieldReader(traces, ValueColumns(traces, request, account), request, account)
    samples = (
        reader.on_sphere(coordinates, level) if coordinates.is_on_sphere else reader.on_plane(level)
    )
    return replace(samples, interpretations=account.interpretations())


def _check_time_factor(table: Table, request: Request) -> None:
    """Warn of a caption that names exp(-iwt). It may also say that this was undone."""
    for caption in () if request.conjugate else table.captions:
        if _OTHER_TIME_FACTOR.search(caption.text):
            request.warn(
                f"its line {caption.number} names the time factor exp(-iwt), but the values were "
                f"taken as exp(+jwt); give {option('conjugate', True)} if they follow that line"
            )
            return


def _check_radius_caption(account: Account, request: Request) -> None:
    """Warn if only a bare `Radius:` makes a near field. It may be the radius of the antenna."""
    captions = account.table.captions
    radii = {label: c for c in captions for label in c.labels if label.quantity == "radius"}
    if "radius" not in account.captioned or len(radii) != 1:
        return
    if not any(_SAYS_NEAR_FIELD.search(caption.text) for caption in captions):
        ((label, caption),) = radii.items()
        request.warn(
            f"its line {caption.number} states a {label}, so the values were taken as a near field "
            f"at that radius; give {option('radius')} with that value if this is right, or "
            f"{option('radius', 'far')} if they are a far field"
        )


def _plan(
    traces: list[Trace], coordinates: Coordinates, request: Request, account: Account
) -> SphereSamples:
    """Positions with no values."""
    has_frequencies = any(trace.places.get("frequency", np.zeros(())).ndim for trace in traces)
    if account.unknown_titles() or has_frequencies or len(traces) > 1:
        raise no_field(account, "e_theta")
    complete_places(traces, coordinates, request, account)
    (trace,), radius = chosen_data_set(traces, "radius", request)
    theta, phi = (trace.places[name] * (360 / coordinates.turn) for name in ("theta", "phi"))
    return neutral.plan(request, theta, phi, radius)


class _FieldReader:
    """The last steps, from the traces of one data set and their `values` to samples."""

    def __init__(
        self, traces: list[Trace], values: ValueColumns, request: Request, account: Account
    ) -> None:
        self._traces, self._values, self._request, self._account = traces, values, request, account

    def on_plane(self, z: float | None) -> PlaneSamples:
        values, request = self._values, self._request
        sources = plane_components(values, request, self._account)
        scale = self._scale(list(sources.values()))
        channels = {axis: values.channel(name, scale) for axis, name in sources.items()}
        for axis, name in sources.items():
            if values.members(name, "error"):
                channels[f"{axis}_error"] = values.error_bars(name)
            values.describe(name, axis)
        defect = self._empty_columns(list(sources.values()))
        if not (defect or all(map(values.has_phase, sources.values()))):
            defect = no_phase(self._account)
        for name in filter(values.is_empty, () if defect else sources.values()):
            request.warn(f"its columns for {name} are empty, and were read as not measured")
        pattern = self._pattern(list(channels.values()), ("y", "x"), None)
        return plane_samples(request, pattern, list(channels), z=z, defect=defect)

    def on_sphere(self, coordinates: Coordinates, radius: float | None) -> SphereSamples:
        values, request, turn = self._values, self._request, coordinates.turn
        names = sphere_components(values, self._account)
        scale = self._scale(names)
        if scale in POWER_BEHIND and radius is not None and not math.isinf(radius):
            request.note("a gain holds in the far field, so the table's radius is not used")
            radius = None
        elif radius is None and ("near" in values.regions or "far" not in values.regions):
            radius = math.nan if "near" in values.regions else request.radius
        is_far = radius is None or math.isinf(radius)
        if not is_far and "near" not in values.regions and request.radius is None:
            _check_radius_caption(self._account, request)
        channels = [values.channel(name, scale) for name in names]
        reader = SphereReader(names, values, request, self._account)
        gains = self._other_gains(names, scale) if is_far else {}
        channels += [channel for each in gains.values() for channel in each]
        pattern = self._pattern(channels, ("theta", "phi"), turn)
        del channels
        if gains:
            pattern = self._without_gains(pattern, len(names), gains)
        if scale in POWER_BEHIND:
            request.state_powers(**{POWER_BEHIND[scale]: 4 * math.pi})
        field = reader.field(pattern, turn, is_far=is_far)
        del pattern
        for name in {name for group in WHOLE_FIELDS for name in group}:
            values.describe(name, "for the antenna's powers")
        if isinstance(coordinates.elevation, Column) and not coordinates.elevation.is_mapped:
            is_vector = field.defect is None and names == ["e_theta", "e_phi"]
            _check_elevation(coordinates.elevation, field.pattern, turn, is_vector=is_vector)
        defect = self._empty_columns(names) or field.defect
        return sphere_samples(
            request, field.pattern, basis=field.basis, radius=radius, turn=turn, defect=defect
        )

    def _scale(self, names: list[str]) -> Scale:
        scale = self._values.common_scale(names)
        if scale in _CAVEATS:
            self._request.state(_CAVEATS[scale])
        return scale

    def _empty_columns(self, names: list[str]) -> str | None:
        """Why empty columns leave no field, if they do."""
        values = self._values
        if all(map(values.is_empty, names)):
            return f"its columns for {' and '.join(names)} are empty; fill them in"
        for (name, part), title in values.empty.items():
            is_needed = part in (("re", "im") if values.is_rectangular(name) else ("level",))
            if name in names and is_needed and not values.is_empty(name):
                return f"its column {quote(title)} is empty; fill it in or remove it"
        return None

    def _pattern(
        self, channels: list[Channel], names: tuple[str, str], turn: float | None
    ) -> Pattern:
        self._values.release()
        headings = [section.heading for section in self._account.table.sections]
        titles = {column.title for heading in headings for column in heading.columns}
        # Levels with no phase are of use only on a grid.
        may_move = HARMLESS_SCATTER if channels[0].second else MAX_SCATTER
        may_move *= not all(titles & each for each in _OWN_TITLES)
        sources = [source for channel in channels for source in (channel.first, channel.second)]
        used = {trace for source in sources for trace, _ in source}
        traces, main = [t for t in self._traces if t in used], [t for t, _ in channels[0].first]
        return Arrangement(traces, names, turn, self._request, main, may_move).pattern(channels)

    def _other_gains(self, names: list[str], scale: Scale) -> dict[Scale, list[Channel]]:
        """For each kind of gain that stands beside a calibrated field, the parts of its total."""
        values, found = self._values, {}
        if tuple(names) not in WHOLE_FIELDS or not (scale is Scale.FIELD or scale in POWER_BEHIND):
            return {}
        for kind in (each for each in POWER_BEHIND if each is not scale):
            for group in reversed(WHOLE_FIELDS[1:]):
                if all(values.members(name, "level", kind) for name in group):
                    found[kind] = [values.channel(name, kind, with_phase=False) for name in group]
                    break
        return found

    def _without_gains(
        self, pattern: Pattern, count: int, gains: dict[Scale, list[Channel]]
    ) -> Pattern:
        """The first `count` components. The gains after them give the powers behind the field."""
        field, start = _power(pattern.values[..., : min(count, 3)]), count
        for kind, channels in gains.items():
            gain = _power(pattern.values[..., start : start + len(channels)])
            start += len(channels)
            own, other = (np.where(np.isnan(field + gain), 0, each) for each in (field, gain))
            ratio = own.sum(axis=1) / other.sum(axis=1)
            misfit = np.linalg.norm(own - ratio[:, None] * other, axis=1)
            is_sound = (misfit <= _GAIN_MISFIT * np.linalg.norm(own, axis=1)) & (ratio > 0)
            is_sound &= np.isfinite(ratio)
            watts = np.where(is_sound, 4 * math.pi * ratio, math.nan)
            self._request.state_powers(**{POWER_BEHIND[kind]: watts})
            if not is_sound.all():
                self._request.warn(f"its {kind.value} does not follow its field, and is not used")
        kept = np.moveaxis(pattern.values, -1, 0)[:count].copy()
        return replace(pattern, values=np.moveaxis(kept, 0, -1))


def _power(values: ComplexArray) -> np.ndarray:
    """(F, positions) the sum of the components' squared magnitudes."""
    return sum(abs(part) ** 2 for part in np.moveaxis(values, -1, 0)).reshape(len(values), -1)  # type: ignore[union-attr]


def _check_elevation(column: Column, pattern: Pattern, turn: float, *, is_vector: bool) -> None:
    """Refuse an elevation that the data shows to be something else, such as theta."""
    beyond = pattern.first.min() < -1e-4 * turn or pattern.first.max() > 0.5001 * turn
    cause = "it goes beyond 90 deg" * bool(beyond)
    if is_vector:
        rings = Rings(pattern, turn)
        if rings.contradict(READINGS["theta"]):
            cause = "the field at an elevation of 90 deg is not one vector in E_theta and E_phi"
        elif rings.proved([READINGS["theta"], UPWARD]) == READINGS["theta"]:
            cause = ""
    if cause:
        raise InputError(
            f"azimuth and elevation are not phi and theta: an elevation is 90 deg less theta, but "
            f"{quote(column.title)} does not fit that, since {cause}; give "
            f"{column.mapping('elevation_deg')} if it does count from the horizon, and map it to "
            "theta_deg only if it counts from the z axis"
        )
