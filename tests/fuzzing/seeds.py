"""The sound files that are damaged. A new format, test file or golden model joins by itself."""

import gzip
import shutil
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import meshes
import numpy as np
from formats.test_mutations import LISTED_FILES, make_originals

import fieldfold as ff
from benchmarks.cases.resonator import resonator
from fieldfold.formats import FORMATS, detect_format
from fieldfold.formats.geometry.triangles import read_triangles
from fieldfold.formats.geometry.vertices import read_vertices
from fieldfold.formats.ports.weights_file import read_weights
from fieldfold.sweeps.nec_deck import read_deck

TESTS = Path(__file__).parents[1]
_MAX_BYTES = 100_000
"""A larger file would slow every case, and show a reader nothing new."""


@dataclass(frozen=True)
class Seed:
    """A file's name and contents.

    Attributes:
        format: its name in `FORMATS`. A file that is no field has its own `read` instead.
        beside: other files that lie in the same folder, by name.
    """

    name: str
    content: bytes
    format: str | None = None
    read: Callable[[Path], object] | None = None
    beside: dict[str, bytes] = field(default_factory=dict)

    def write(self, folder, content):
        """Make `folder` hold this file, with other contents."""
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, data in (self.beside | {self.name: content}).items():
            (folder / name).write_bytes(data)
        return folder / self.name


def find_seeds():
    """The seeds of each reader, under its name."""
    seeds = defaultdict(list)
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        for title, content in make_originals(folder).items():
            entry = FORMATS[title.split()[0]]
            beside = LISTED_FILES if b".ffd" in content else {}
            seeds[entry.name].append(
                Seed(f"x{entry.extension}", content, entry.name, beside=beside)
            )
        written = _written(folder / "written")
        for path in [*written, *_kept_files()]:
            content = path.read_bytes()
            content = gzip.decompress(content) if path.suffix == ".gz" else content
            if len(content) <= _MAX_BYTES:
                _add(seeds, path, content)
    box = meshes.box_triangles((1, 2, 3))
    for name, content in {
        "a.stl": meshes.binary_stl(box),
        "b.stl": meshes.text_stl(box),
        "a.obj": meshes.box_obj((1, 2, 3)),
    }.items():
        content = content.encode() if isinstance(content, str) else content
        seeds["mesh"].append(Seed(name, content, read=read_triangles))
    for content in (b"x [mm],y [mm]\n0,0\n1,0\n1,1\n0,1\n", b"# duct\n0 0 0\n2 0 0\n1 1.5 0\n"):
        seeds["polygon"].append(
            Seed("a.csv", content, read=partial(read_vertices, length_unit="mm"))
        )
    seeds["weights"].append(
        Seed(
            "w.csv",
            b"port,re,im\n1,1,0\n2,0.5,-0.5\n",
            read=partial(read_weights, ports=["1", "2"]),
        )
    )
    return dict(sorted(seeds.items()))


def _add(seeds, path, content):
    name = path.name.removesuffix(".gz")
    if name.endswith(".nec"):
        seeds["nec-deck"].append(Seed(name, content, read=read_deck))
    elif name.endswith(".ffd.json"):
        field = path.with_suffix("")
        seed = Seed(name, content, read=_read_beside)
        seeds["ffd-metadata"].append(replace(seed, beside={field.name: field.read_bytes()}))
    else:
        with suppress(ff.InputError):
            found = detect_format(path)
            seeds[found].append(Seed(name, content, found))


def _read_beside(metadata):
    return ff.read(metadata.with_suffix(""))


def _kept_files():
    """Every file of the tests that is no program."""
    paths = (path for path in sorted(TESTS.rglob("*")) if path.is_file())
    return [path for path in paths if path.suffix not in (".py", ".pyc", ".json", ".md")]


def _written(folder):
    """What each writer makes of each kind of data that it takes."""
    folder.mkdir()
    far, axis = resonator([1e9, 1.1e9], step=45), np.linspace(0, 0.1, 3)
    waves = ff.expand(far)
    kinds = [
        far,
        waves,
        waves.evaluate(radius=1.0, step="90deg"),
        waves.evaluate(theta=[0.1, 1.0, 2.0], phi=[0.0, 1.0, 4.0]),
        resonator(1e9, step=45),
        ff.PlaneSamples(1e9, axis, axis, np.ones((1, 3, 3)), np.ones((1, 3, 3)), 0.1),
        ff.ArraySamples({"1": far, "2": far}),
        ff.evaluate(TESTS / "model" / "golden" / "v2_monostatic.fold", theta="90", phi="0:20:10"),
        ff.plan(3, fraction=0.3, frequency=[1e9, 2e9]),
        ff.surface_basis("sphere:20mm", 1e9),
        ff.scatter("circle:0.1m", frequency=1e9),
    ]
    for number, data in enumerate(kinds):
        for entry in FORMATS.values():
            if entry.write is not None:
                with suppress(ff.InputError):
                    ff.write(data, folder / f"{number}{entry.extension}")
    for suffix in ("npz", "csv"):
        ff.convert(far, folder / f"gain.{suffix}", gain=True)
    return sorted(path for path in folder.iterdir() if path.is_file())
