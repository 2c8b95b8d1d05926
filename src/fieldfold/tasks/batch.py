"""A model of each of many files: the twin of `fieldfold batch`.

Only the workers import the numerical code, so that they start without waiting for this process.
"""

import inspect
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_pool import ClusterPool
from fieldfold.batches.inputs import list_inputs
from fieldfold.batches.job import Job
from fieldfold.batches.local_pool import LocalPool
from fieldfold.batches.pool import Pool
from fieldfold.batches.run import run_batch
from fieldfold.batches.summary import BatchSummary
from fieldfold.errors import InputError
from fieldfold.fields.units import parse_tolerance
from fieldfold.files import PathLike
from fieldfold.numerics.threads import thread_count

if TYPE_CHECKING:
    from fieldfold.fields.samples import Vector
    from fieldfold.model.field_model import FieldModel
    from fieldfold.tasks.sources import Source
    from fieldfold.waves.probe import Probe


def batch(
    command: str,
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    tolerance: float | str | None = None,
    method: str = "default",
    degree: int | None = None,
    origin: "Vector | None" = None,
    probe: "Source | Probe | None" = None,
    seed: int = 0,
    **reading: Any,
) -> BatchSummary:
    """Compress or recover each input to a model of its own, several at a time.

    A file that fails raises nothing and stops no other: look at the summary's `failed`. A later
    call skips the models that are finished, unless their input or options have changed.

    Args:
        command: "compress" or "recover".
        inputs: files and folders. A folder stands for the files directly in it.
        output: the folder for the models and summary.csv.
        jobs: how many files are worked on at a time; by default, one for each core, or for each
            thread of the cluster.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        overwrite: make every model again, and replace files that a batch did not write.
        tolerance, method, degree: as for `compress` or `recover`.
        origin: as for `compress`.
        probe, seed: as for `recover`.
        reading: the options of `read`, for every input.

    Example:
        >>> summary = batch("compress", "elements", "models", tolerance="-40dB")
        >>> for file in summary.failed:
        ...     print(file.failure)
    """
    if command not in _COMMANDS:
        raise InputError(f"a batch can {' or '.join(_COMMANDS)}, not {command!r}")
    if jobs is not None and not (hasattr(jobs, "__index__") and jobs >= 1):
        raise InputError(f"--jobs must be a whole number of at least 1, not {jobs!r}")
    # Defaults are left out, so that naming one does not make finished work stale.
    options = _given(
        tolerance=None if tolerance is None else parse_tolerance(tolerance),
        method=None if method == "default" else method,
        degree=degree,
        origin=origin,
        probe=Path(probe) if isinstance(probe, str | os.PathLike) else probe,
        seed=seed or None,
    )
    _check_options(command, options)
    job = Job(_COMMANDS[command], options | _checked_reading(reading))
    files = list_inputs(inputs, job.files())
    cluster = None if scheduler is None else Cluster(scheduler)

    def open_pool(count: int) -> Pool:
        if cluster is not None:
            return ClusterPool(job, cluster, jobs)
        return LocalPool(job, min(jobs or thread_count(), count))

    return run_batch(job, files, Path(output), open_pool, overwrite)


def _compress(path: Path, **options: Any) -> "FieldModel":
    from fieldfold.compression.compress import compress
    from fieldfold.tasks.sources import read_all

    own = {name: options.pop(name) for name in (*_SHARED, *_ONLY["compress"]) if name in options}
    return compress(read_all([path], **options), **own)


def _recover(path: Path, **options: Any) -> "FieldModel":
    from fieldfold.tasks.recover import recover

    return recover(path, **options)


_COMMANDS = {"compress": _compress, "recover": _recover}
_SHARED = ("tolerance", "method", "degree")
_ONLY = {"compress": ("origin",), "recover": ("probe", "seed")}


def _given(**options: Any) -> dict[str, Any]:
    return {
        name: value for name, value in options.items() if value is not None and value is not False
    }


def _check_options(command: str, options: dict[str, Any]) -> None:
    """Refuse, once, what every file would fail on."""
    for name in options:
        if name not in (*_SHARED, *_ONLY[command]):
            raise InputError(f"{command} takes no --{name}; leave it out")
    if "method" in options:
        from fieldfold.compression.compress import METHODS as COMPRESSING
        from fieldfold.recovery.recover import METHODS as RECOVERING

        if options["method"] not in (known := COMPRESSING if command == "compress" else RECOVERING):
            raise InputError(
                f"the method must be one of {', '.join(known)}, not {options['method']!r}"
            )
    if "degree" in options:
        from fieldfold.waves.modes import Modes

        Modes(options["degree"], 0)
    if "probe" in options and isinstance(options["probe"], Path):
        from fieldfold.formats import read

        read(options["probe"])


def _checked_reading(reading: dict[str, Any]) -> dict[str, Any]:
    if reading:
        from fieldfold.formats import read
        from fieldfold.formats.catalogue import format_named
        from fieldfold.formats.request import Request

        known = list(inspect.signature(read).parameters)[1:]
        if unknown := [name for name in reading if name not in known]:
            raise TypeError(f"batch() got an unexpected keyword argument {unknown[0]!r}")
        reading = _given(**reading)
        if "format" in reading:
            format_named(reading["format"])
        Request("", **{name: value for name, value in reading.items() if name != "format"})
    return reading
