"""Writing FEKO's .ffe and .efe."""

from typing import BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.powers import fed_power
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples, require_frequency
from fieldfold.formats.powers.stand_ins import completed_powers
from fieldfold.formats.text.numbers import write_lines, write_rows
from fieldfold.formats.vendors.even_grids import (
    RegularGrid,
    far_field_grid,
    regular_grid,
    whole_sphere_power,
)
from fieldfold.formats.vendors.feko.gain_columns import gain_columns, powers_comment


def _write_header(
    stream: BinaryIO, grid: RegularGrid, index: int, result: str, titles: list[str]
) -> None:
    """pyuvdata wants nine lines before the rows of each block, and empty lines only after them."""
    samples = grid.samples
    if index == 0:
        kind = "Far field" if samples.radius is None else "Electric near field"
        write_lines(stream, f"##File Type: {kind}", "##File Format: 4")
    else:
        write_lines(stream, "", "** Written by fieldfold", f"** Block {index + 1}")
    lines = [f"#Frequency: {samples.frequency[index]:.16E}", "#Coordinate System: Spherical"]
    if (frame := samples.frame) != Frame():
        vectors = np.array([frame.position, frame.x_axis, np.cross(frame.z_axis, frame.x_axis)])
        for key, vector in zip(("Origin", "U-Vector", "V-Vector"), vectors, strict=True):
            lines.append(f"#{key}: ({', '.join(f'{value:.16E}' for value in vector)})")
    write_lines(
        stream,
        *lines,
        *["#No. of Radius Samples: 1"] * (samples.radius is not None),
        f"#No. of Theta Samples: {len(grid.theta)}",
        f"#No. of Phi Samples: {len(grid.phi)}",
        f"#Result Type: {result}",
        "#No. of Header Lines: 1",
        "#" + " ".join(f'"{title}"'.rjust(18) for title in titles),
    )


def _parts_of(*names: str) -> list[str]:
    return [f"{part}({name})" for name in names for part in ("Re", "Im")]


def write_far(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a block per frequency, with gains, or else directivities, if the data gives them."""
    grid = far_field_grid(samples)
    require_frequency(samples.frequency, samples.source)
    watts, known = completed_powers(samples, whole_sphere_power(samples), ["accepted"])
    kind = "Directivity" if np.isnan(fed_power(samples)).all() else "Gain"
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    for index, power in enumerate(watts["accepted"]):
        fields = [part.T for part in grid.fields(index)]
        columns: list[RealArray | ComplexArray] = [theta, phi, *fields]
        titles, result = ["Theta", "Phi", *_parts_of("Etheta", "Ephi")], "Far Field Values"
        if power > 0:
            columns += gain_columns(fields, power)
            titles, result = (
                titles + [f"{kind}({name})" for name in ("Theta", "Phi", "Total")],
                kind,
            )
        _write_header(stream, grid, index, result, titles)
        write_rows(stream, columns)
    write_lines(stream, "")
    if kind == "Gain":
        for index, frequency in enumerate(samples.frequency):
            write_lines(stream, powers_comment(frequency, {k: v[index] for k, v in known.items()}))


def write_near(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a block per frequency of a spherical near field."""
    if samples.radius is None:
        raise InputError("this format holds only near fields, and this is a far field; write .ffe")
    samples.require_complete()
    grid = regular_grid(samples)
    if not isinstance(samples, SphereFields):
        warn(OutputWarning, "these samples have no radial component, so the file's Er is zero")
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    radius = np.full(theta.shape, samples.radius)
    titles = ["Radius", "Theta", "Phi", *_parts_of("Er", "Etheta", "Ephi")]
    for index in range(len(samples.frequency)):
        fields = [grid.radial(index), *grid.fields(index)]
        _write_header(stream, grid, index, "Electric Field Values", titles)
        write_rows(stream, [radius, theta, phi, *(part.T for part in fields)])
