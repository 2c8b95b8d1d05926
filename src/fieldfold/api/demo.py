"""The main job on an example that ships with the package: the twin of `fieldfold demo`."""

from dataclasses import dataclass
from importlib.resources import as_file, files
from pathlib import Path

from fieldfold.api.compare import compare
from fieldfold.compression.compress import compress
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, check_output, make_folder
from fieldfold.formats import read_field, write
from fieldfold.model.field_model import FieldModel


@dataclass(frozen=True)
class DemoResult:
    """The example's samples and model.

    Attributes:
        unseen_error: the worst error at the solver's other frequencies, which lie half-way between
            those that were compressed.
        files: what was written.
    """

    samples: SphereSamples
    model: FieldModel
    unseen_error: float
    files: tuple[Path, ...]


def demo(output: PathLike | None = None, *, overwrite: bool = True) -> DemoResult:
    """Compress a Yagi antenna's far field, solved by NEC, to -40 dB.

    Args:
        output: a folder in which to leave yagi.npz, its model yagi.fold, a picture yagi.png and
            the report yagi.html.
    """
    paths: tuple[Path, ...] = ()
    if output is not None:
        make_folder(output)
        paths = tuple(Path(output, f"yagi.{kind}") for kind in ("npz", "fold", "png", "html"))
    for path in paths:
        check_output(path, overwrite=overwrite)
    samples, unseen = _example("yagi.npz"), _example("yagi_unseen.npz")
    model = compress(samples, tolerance="-40dB")
    if paths:
        # Matplotlib takes a while to load, and only the files need it.
        from fieldfold.api.plot import plot
        from fieldfold.api.report import report

        write(samples, paths[0], overwrite=overwrite)
        model.save(paths[1], overwrite=overwrite)
        plot(paths[1], output=paths[2], overwrite=overwrite)
        report(paths[1], paths[3], reference=unseen, overwrite=overwrite)
    return DemoResult(samples, model, compare(model, unseen).error, paths)


def _example(name: str) -> SphereSamples:
    with as_file(files("fieldfold.api") / "data" / name) as path:
        samples = read_field(path)
    assert isinstance(samples, SphereSamples)
    return samples
