"""Samples from a table in long form, a row per frequency and position, whatever held the table."""

import math
from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import (
    SIX_COMPONENTS,
    Basis,
    plane_samples,
    sphere_samples,
)
from fieldfold.formats.blocks import Blocks, Pattern
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.tables.columns import Columns
from fieldfold.formats.tables.heading import Heading
from fieldfold.formats.tables.titles import COORDINATES
from fieldfold.formats.text.cursor import shown
from fieldfold.formats.text.free_text import (
    HERTZ_PER_UNIT,
    only_known,
    scaled,
    stated_frequency,
    stated_radius,
)

_LEAST_BARE_HERTZ = 1e6
_COMPONENT_SETS = (
    (SIX_COMPONENTS, Basis.THETA_PHI),
    (("e_theta", "e_phi"), Basis.THETA_PHI),
    (("e_x", "e_y", "e_z"), Basis.THETA_PHI),
    (("e_horizontal", "e_vertical"), Basis.LUDWIG3),
    (("e_x", "e_y"), Basis.LUDWIG3),
    (("e_right", "e_left"), Basis.CIRCULAR),
)


def samples_of(heading: Heading, rows: RealArray, request: Request) -> Samples:
    """Samples from rows that hold the heading's understood columns."""
    table = Columns(heading, rows, request)
    if heading.unknown:
        request.note(f"columns that are not used: {', '.join(map(shown, heading.unknown[:12]))}")
    for column, values in zip(heading.columns, table.rows.T, strict=True):
        is_empty = column.meaning.part and np.isnan(values).all()
        if is_empty and not table.is_empty(column.meaning.quantity):
            table.defect = f"its column {shown(column.title)} is empty; fill it in or remove it"
    return _on_sphere(table) if table.has("theta") and table.has("phi") else _on_plane(table)


def _heed_empty_components(table: Columns, names: Sequence[str], *, are_mixed: bool) -> None:
    """An empty component was not measured, which spoils the others only if they `are_mixed`."""
    if not (empty := [name for name in names if table.is_empty(name)]):
        return
    cause = f"its columns for {' and '.join(empty)} are empty"
    if not any(table.has(name) and name not in empty for name in names[:2]):
        table.defect = f"{cause}; fill them in"
    elif are_mixed:
        table.defect = Defect(
            f"{cause}, and E_theta and E_phi need every component; fill them in",
            Fault.ONE_COMPONENT,
        )
    else:
        table.request.warn(f"{cause}, and were read as not measured")


def _pattern(
    table: Columns,
    first: RealArray,
    second: RealArray,
    values: ComplexArray,
    half_turn: float | None,
) -> Pattern:
    positions, blocks = np.column_stack([first, second]), Blocks()
    found = table.find("frequency")
    if found is None or np.isnan(found[1]).all():
        blocks.add(positions, values)
        blocks.close(only_known(map(stated_frequency, table.heading.above)))
        return blocks.pattern(table.request, half_turn=half_turn)
    column, stated = found
    if not (np.isfinite(stated) & (stated > 0)).all():
        raise InputError(f"a cell of {shown(column.title)} is empty or not above zero; mend it")
    if not column.meaning.unit and stated.min() < _LEAST_BARE_HERTZ:
        raise table.ambiguous(column, "hz", "mhz", "ghz")
    order = np.argsort(stated, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(stated[order])) + 1):
        blocks.add(positions[rows], values[rows])
        blocks.close(scaled(stated[rows[0]], HERTZ_PER_UNIT[column.meaning.unit or "hz"]))
    return blocks.pattern(table.request, half_turn=half_turn)


def _no_field(table: Columns, example: str) -> InputError:
    return InputError(
        f"its titles name no field{table.not_understood()}; map them, like "
        f"--columns {example}_re=TITLE, with _im, or _mag or _db with _phase_deg"
    )


def _on_plane(table: Columns) -> PlaneSamples:
    z = table.keep_level("z")
    if not (names := [name for name in ("e_x", "e_y") if table.has(name)]):
        raise _no_field(table, "e_x")
    _heed_empty_components(table, names, are_mixed=False)
    bars = {f"{name}_error": found[1] for name in names if (found := table.find(name, "error"))}
    values = np.column_stack([*map(table.component, names), *bars.values()])
    names += bars
    pattern = _pattern(table, table.metres("y"), table.metres("x"), values, None)
    return plane_samples(table.request, pattern, names, z=z, defect=table.defect)


def _radius(table: Columns) -> float | None:
    if (radius := table.keep_level("radius")) is not None:
        return radius
    regions = {column.meaning.region for column in table.heading.columns}
    if "far" in regions and "near" not in regions:
        return None
    radius = only_known(map(stated_radius, table.heading.above))
    is_near = "near" in regions or not math.isnan(radius)
    return radius if is_near else table.request.radius


def _on_sphere(table: Columns) -> SphereSamples:
    radius = _radius(table)
    (theta, phi), turns = zip(
        *((found[1], table.turn(*found)) for found in map(table.coordinate, ("theta", "phi"))),
        strict=True,
    )
    turn, phi = turns[0], phi * (turns[0] / turns[1])
    if all(column.meaning.quantity in COORDINATES for column in table.heading.columns):
        if table.heading.unknown or table.has("frequency"):
            raise _no_field(table, "e_theta")
        return neutral.plan(table.request, theta * (360 / turn), phi * (360 / turn), radius)
    names, basis = _basis(table)
    _heed_empty_components(table, names, are_mixed="e_theta" not in names)
    values = np.column_stack(
        [table.component(name) if table.has(name) else theta * math.nan for name in names]
    )
    if "e_z" in names:
        angles = (angle * (math.tau / turn) for angle in (theta, phi))
        values = np.column_stack(from_cartesian(values, *angles))
    pattern = _pattern(table, theta, phi, values, turn / 2)
    return sphere_samples(
        table.request, pattern, basis=basis, radius=radius, turn=turn, defect=table.defect
    )


def _basis(table: Columns) -> tuple[Sequence[str], Basis]:
    complete = [choice for choice in _COMPONENT_SETS if all(map(table.has, choice[0]))]
    with_phase = [
        (names, basis)
        for names, basis in complete
        if all(table.find(name, "phase") or table.find(name, "im") for name in names)
    ]
    for names, basis in with_phase or complete:
        if basis is Basis.CIRCULAR and any(
            column.meaning.is_ludwig and column.meaning.quantity in names
            for column in table.heading.columns
        ):
            basis = Basis.CIRCULAR_LUDWIG3
        return names, basis
    for names, _ in _COMPONENT_SETS:
        if len(names) == 2 and any(map(table.has, names)):
            lacking = next(name for name in names if not table.has(name))
            table.defect = Defect(
                f"it lacks the component {lacking}; add its columns, or if they are there, "
                f"map them, like --columns {lacking}_re=TITLE",
                Fault.ONE_COMPONENT,
            )
            return names, Basis.THETA_PHI
    raise _no_field(table, "e_theta")
