"""`demo`: the main job on an example that ships with the package."""

from dataclasses import dataclass
from pathlib import Path

from fieldfold.api.compare import compare
from fieldfold.api.example import bundled_samples
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import DemoOptions
from fieldfold.compression.compress import compress
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.files import check_output, make_folder
from fieldfold.formats import write
from fieldfold.model.field_model import FieldModel


@dataclass(frozen=True)
class DemoResult:
    """The example's samples and model.

    Attributes:
        samples, model: the Yagi's far field, and its compressed model.
        unseen_error: the worst error at the solver's other frequencies, which lie half-way between
            those that were compressed.
        files: the paths of the files that were written.
    """

    samples: SphereSamples
    model: FieldModel
    unseen_error: float
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        error = format_decibels(self.unseen_error)
        return f"<DemoResult: a model of {self.model.nbytes:,} bytes, with an error of {error}>"

    def _repr_html_(self) -> str:
        return self.model._repr_html_()


@verb(DemoOptions)
def demo(options: DemoOptions) -> DemoResult:
    """Compress the far field of a Yagi antenna, as solved by NEC, to an error of -40 dB.

    Returns:
        A `DemoResult` with the samples, the model and its error. With `output`, the files written
        are yagi.npz, its model yagi.fold, the plot yagi.png and the report yagi.html.

    Examples:
        >>> import fieldfold as ff
        >>> result = ff.demo()
        >>> result.model.nbytes < 1500, result.model.error <= 0.01
        (True, True)
    """
    output, overwrite = options.output, options.overwrite
    paths: tuple[Path, ...] = ()
    if output is not None:
        make_folder(output)
        paths = tuple(Path(output, f"yagi.{kind}") for kind in ("npz", "fold", "png", "html"))
    for path in paths:
        check_output(path, overwrite=overwrite)
    samples, unseen = bundled_samples("yagi.npz"), bundled_samples("yagi_unseen.npz")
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
