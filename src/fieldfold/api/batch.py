"""`batch`: a model of each of many files.

The numerical code is imported only where an option needs it to be checked, because the workers
wait meanwhile and then import it again.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import BatchOptions, CompressSettings, RecoverSettings
from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_pool import ClusterPool
from fieldfold.batches.input_files import list_inputs
from fieldfold.batches.job import Job
from fieldfold.batches.pool import LocalPool, Pool
from fieldfold.batches.run import run_batch
from fieldfold.batches.summary import BatchSummary
from fieldfold.errors import InputError
from fieldfold.numerics.threads import thread_count
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.model.field_model import FieldModel
    from fieldfold.model.loading import Model

_SETTINGS: dict[str, type[CompressSettings | RecoverSettings]] = {
    "compress": CompressSettings,
    "recover": RecoverSettings,
}


@verb(BatchOptions)
def batch(options: BatchOptions) -> BatchSummary:
    """Compress or recover many files in parallel, each to a model of its own.

    A folder stands for the files directly in it. A later call skips the models that are finished,
    unless their input or their options have changed.

    Returns:
        A `BatchSummary` with the outcome for each file. A file that fails raises no exception and
        does not stop the others, so check the summary's `failed`.

    Examples:
        >>> import fieldfold as ff
        >>> ff.write(ff.datasets.dipole(), "dipole.npz")
        >>> summary = ff.batch("compress", ["dipole.npz"], "models", tolerance="-40dB")
        >>> print(summary)
        1 made, 0 skipped, 0 failed
        >>> summary.made[0].error <= 0.01
        True
    """
    job = _make_job(options)
    files = list_inputs(options.inputs, job.files())
    cluster = None if options.scheduler is None else Cluster(options.scheduler)

    def open_pool(count: int) -> Pool:
        if cluster is not None:
            return ClusterPool(job, cluster, options.jobs)
        return LocalPool(job, min(options.jobs or thread_count(), count))

    return run_batch(job, files, Path(options.output), open_pool, options.overwrite)


def _make_job(options: BatchOptions) -> Job:
    """The job, once it is clear that its options will not fail every file.

    It holds no default values, so that naming one does not make finished work stale.
    """
    if options.command not in _SETTINGS:
        raise InputError(f"a batch can {' or '.join(_SETTINGS)}, not {options.command!r}")
    inherited = CompressSettings.declared() | RecoverSettings.declared()
    given = {name: value for name, value in options.given().items() if name in inherited}
    for name in given:
        if name not in _SETTINGS[options.command].declared():
            raise InputError(f"{options.command} takes no {option(name)}; leave it out")
    settings = _SETTINGS[options.command](**given)
    _check_settings(settings)
    declared, given = settings.declared(), settings.given() | settings.reading()
    for name, value in given.items():
        if declared[name].value_type.command_type is Path and isinstance(value, str | os.PathLike):
            given[name] = Path(value)
    for name in ("reference_gain", "reference_efficiency"):  # each is a number or a file
        if isinstance(known := given.get(name), str) and Path(known).is_file():
            given[name] = Path(known)
    if (surface := given.get("surface")) is not None:
        is_list = isinstance(surface, Sequence) and not isinstance(surface, str)
        given["surface"] = [_split_mesh(item) for item in (surface if is_list else [surface])]
    return Job(_compress if options.command == "compress" else _recover, given)


def _check_settings(settings: CompressSettings | RecoverSettings) -> None:
    """Check what parsing does not: how the options fit together, and the files that they name."""
    if isinstance(settings, RecoverSettings):
        settings.check()
        if settings.has_surface:
            from fieldfold.api.arguments.surface_inputs import surfaces_and_basis

            surfaces_and_basis(settings)
        if isinstance(settings.probe, str | os.PathLike):
            from fieldfold.formats import read_field

            read_field(settings.probe)
    if settings.degree is not None:
        from fieldfold.waves.modes import checked_degree

        checked_degree(settings.degree)
    if settings.format is not None:
        from fieldfold.formats.catalogue import format_named

        format_named(settings.format)


def _compress(path: Path, **options: Any) -> "Model":
    from fieldfold.api.compress_field import compress

    return compress(path, **options)


def _recover(path: Path, surface: list[Any] | None = None, **options: Any) -> "FieldModel":
    from fieldfold.api.recover import recover

    joined = surface and [
        "".join(map(str, item)) if isinstance(item, list) else item for item in surface
    ]
    return recover(path, surface=joined, **options)


def _split_mesh(surface: object) -> object:
    """A mesh as its file and any @X,Y,Z, so that the file can be watched, and sent to a cluster."""
    if isinstance(surface, str | os.PathLike):
        text = os.fspath(surface)
        for name in (text, text.rpartition("@")[0]):
            with suppress(OSError):
                if Path(name).is_file():
                    return [Path(name), text.removeprefix(name)]
        return text
    return surface
