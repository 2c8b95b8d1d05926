"""`example`: the input files of the manual's tutorials, made with no solver and no download."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np

from fieldfold.api.compress_field import expand
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import ExampleOptions
from fieldfold.api.plan_scan import plan
from fieldfold.arrays import ComplexArray
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.targets.scatter_samples import MonostaticSamples
from fieldfold.files import check_output, make_folder
from fieldfold.formats import read_field, write
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.loading import load
from fieldfold.waves.dipoles import Dipoles
from fieldfold.waves.probes.probe import Probe

_Files = Mapping[str, SphereSamples | ArraySamples | PlaneSamples | MonostaticSamples]

# The RMS noise of a simulated measurement over its largest value: -60 dB, as on a good range.
_NOISE_LEVEL = 1e-3


@verb(ExampleOptions)
def example(options: ExampleOptions) -> tuple[Path, ...]:
    """Write the input files of one of the manual's tutorials.

    All the data is simulated. The Yagi and the array were solved by nec2c. The planar scan and the
    radar target come from closed forms. Scans have noise at 60 dB below their largest value.

    Returns:
        The paths of the files that were written.

    Examples:
        >>> import fieldfold as ff
        >>> [path.name for path in ff.example("plane", "plane")]
        ['scan.csv', 'sparse.csv', 'truth.npz']
    """
    make_folder(options.output)
    contents = {Path(options.output, name): data for name, data in _MAKERS[options.name]().items()}
    for path in contents:
        check_output(path, overwrite=options.overwrite)
    for path, data in contents.items():
        write(data, path, overwrite=options.overwrite)
    return tuple(contents)


def bundled_samples(name: str) -> SphereSamples:
    """A far field that ships with the package. examples/make_demo_data.py makes these files."""
    with as_file(files("fieldfold.api") / "data" / name) as path:
        samples = read_field(path)
    assert isinstance(samples, SphereSamples)
    return samples


def _solver_export() -> _Files:
    """A Yagi's far field in CST's format, and the same at frequencies between those."""
    return {
        "yagi.ffs": bundled_samples("yagi.npz"),
        "check.npz": bundled_samples("yagi_unseen.npz"),
    }


def _array() -> _Files:
    """The embedded element patterns and the S-parameters of four dipoles with reflectors."""
    with as_file(files("fieldfold.api") / "data" / "panel.fold") as path:
        panel = load(path)
    assert isinstance(panel, ArrayModel)
    return {"panel.npz": panel.evaluate(np.linspace(270e6, 330e6, 13), step=np.radians(10))}


def _spherical_scan() -> _Files:
    """The Yagi as a directive probe sees it from 2.5 m, on a full grid and at 60 positions."""
    truth = bundled_samples("yagi.npz").at_frequencies(slice(20, 31, 2))
    antenna, radius = expand(truth, degree=12), 2.5
    # Two dipoles a quarter of a wavelength apart, fed in quadrature, have a cardioid pattern.
    cardioid = Dipoles(np.array([[0, 0, 0], [0, 0, -0.17]]), np.array([[0.6, 0, 0], [0.4j, 0, 0]]))
    pattern = cardioid.sample(truth.frequency, truth.theta, truth.phi)
    probe, few = Probe.from_waves(expand(pattern)), plan(10, count=60)
    assert hasattr(few, "theta") and hasattr(few, "phi")
    positions = {
        "scan.csv": antenna.evaluate(radius=radius, step=np.radians(10)),
        "sparse.csv": antenna.evaluate(theta=few.theta, phi=few.phi, radius=radius),
    }
    scans = {}
    for name, like in positions.items():
        scan = probe.signal(antenna, like=like)
        e_theta, e_phi = _with_noise(np.stack([scan.e_theta, scan.e_phi]))
        scans[name] = SphereSamples(scan.frequency, scan.theta, scan.phi, e_theta, e_phi, radius)
    return {**scans, "probe.ffs": pattern, "truth.npz": truth}


def _planar_scan() -> _Files:
    """A tapered 8 x 8 array at 10 GHz, on a whole half-wave grid and on a random quarter of it."""
    frequency, spacing, distance = 10e9, 0.0149, 0.1
    line = spacing * (np.arange(8) - 3.5)
    x, y = (axis.ravel() for axis in np.meshgrid(line, line))
    taper = np.cos(20 * x) * np.cos(20 * y)
    array = Dipoles(np.column_stack([x, y, 0 * x]), np.outer(taper, [1e-3, 0, 0]))
    axis = np.linspace(-14 * spacing, 14 * spacing, 29)
    points = np.stack(np.broadcast_arrays(axis, axis[:, None], distance), axis=-1)
    electric, _ = array.fields_at(points, frequency)
    e_x, e_y = _with_noise(np.moveaxis(electric[None, ..., :2], -1, 0))
    scan = PlaneSamples(np.array([frequency]), axis, axis, e_x, e_y, z=distance)
    gaps = np.where(np.random.default_rng(0).random(e_x.shape) < 0.25, 1, np.nan)
    theta, phi = np.radians(np.arange(0, 46)), np.radians(np.arange(0, 360, 5))
    return {
        "scan.csv": scan,
        "sparse.csv": replace(scan, e_x=e_x * gaps, e_y=e_y * gaps),
        "truth.npz": array.sample(frequency, theta, phi),
    }


def _radar_target() -> _Files:
    """Five point scatterers of 0.01 m² each, in the outline of an aircraft, on a turntable."""
    frequency, phi = np.linspace(8e9, 12e9, 51), np.radians(np.linspace(-15, 15, 61))
    places = np.array([[0.4, 0], [0, 0.3], [0, -0.3], [-0.35, 0.12], [-0.35, -0.12]])
    two_way_path = 2 * places @ [np.cos(phi), np.sin(phi)]
    phases = 2 * np.pi / SPEED_OF_LIGHT * frequency[:, None, None] * two_way_path
    echo = np.sqrt(0.01 / (4 * np.pi)) * np.exp(1j * phases).sum(axis=1)
    matrix = echo[:, None, None, None, :] * np.eye(2)[:, :, None, None]
    samples = MonostaticSamples(frequency, np.array([np.pi / 2]), phi, _with_noise(matrix))
    return {"turntable.csv": samples}


def _with_noise(values: ComplexArray) -> ComplexArray:
    real, imaginary = np.random.default_rng(0).normal(size=(2, *values.shape))
    return values + _NOISE_LEVEL * np.abs(values).max() * (real + 1j * imaginary) / np.sqrt(2)


_MAKERS = {
    "export": _solver_export,
    "array": _array,
    "sphere": _spherical_scan,
    "plane": _planar_scan,
    "target": _radar_target,
}
