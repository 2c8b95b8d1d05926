"""The voltages and currents of openEMS's ports, which it writes beside a far field."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.formats.blocks import gather_rows
from fieldfold.formats.source import open_source
from fieldfold.formats.text.cursor import Text

_VOLTAGE_FILE = re.compile(r"(.*port_)ut(_?(\d+))(B?)")
"""Python writes port_ut_1 and Octave port_ut1. A line's port has three probes, A to C."""


@dataclass(frozen=True)
class Port:
    """The spectra (F,) of a port's voltage and current, on the scale of openEMS's fields.

    Attributes:
        is_driven: whether more energy went into the antenna than came out of it.
    """

    name: str
    voltage: ComplexArray
    current: ComplexArray
    is_driven: bool

    @property
    def accepted_power(self) -> RealArray:
        """(F,) the power that goes into the antenna."""
        return np.asarray((self.voltage * self.current.conj()).real / 2)


def read_ports(folder: Path, frequency: RealArray) -> list[Port]:
    """The ports whose voltage and current are in `folder`, in the order of their numbers."""
    matches = filter(
        None, (_VOLTAGE_FILE.fullmatch(path.name) for path in folder.glob("*port_ut*"))
    )
    ports = []
    for match in sorted(matches, key=lambda match: (match[1], int(match[3]))):
        # On a line, the current is probed half a cell before and after the middle voltage.
        probes = ("A", "B") if match[4] else ("",)
        paths = [folder / f"{match[1]}it{match[2]}{probe}" for probe in probes]
        if not all(path.is_file() for path in paths):
            continue
        voltage, *currents = map(_signal, (folder / match[0], *paths))
        current = np.mean([_spectrum(each, frequency) for each in currents], axis=0)
        energy = voltage[1] @ np.interp(voltage[0], *currents[0])
        ports.append(Port(match[0], _spectrum(voltage, frequency), current, bool(energy > 0)))
    return ports


def _signal(path: Path) -> RealArray:
    """(2, samples): times and values. A waveguide's port has a third column."""
    with open_source(path) as source:
        text = Text(source)
        while (line := text.peek() or "").lstrip().startswith("%"):
            text.line("a comment")
        width = max(len(line.split()), 2)
        rows = gather_rows(text.rows_to_end(width), width)[:, :2]
        if len(rows) < 2 or not (np.isfinite(rows).all() and (np.diff(rows[:, 0]) > 0).all()):
            raise InputError("it is no signal over time; run openEMS again")
    return rows.T


def _spectrum(signal: RealArray, frequency: RealArray) -> ComplexArray:
    """Twice the Fourier transform, which is openEMS's spectrum of a pulse."""
    time, values = signal
    sums = [values @ np.exp(-2j * np.pi * hertz * time) for hertz in frequency]
    return np.asarray(2 * (time[1] - time[0]) * np.array(sums))
