"""A model of each of many files: the twin of `fieldfold batch`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfold.api.batch_jobs import job_for
from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_pool import ClusterPool
from fieldfold.batches.inputs import list_inputs
from fieldfold.batches.local_pool import LocalPool
from fieldfold.batches.pool import Pool
from fieldfold.batches.run import run_batch
from fieldfold.batches.summary import BatchSummary
from fieldfold.errors import InputError
from fieldfold.files import PathLike
from fieldfold.numerics.threads import thread_count

if TYPE_CHECKING:
    from fieldfold.api.sources import Source
    from fieldfold.api.surfaces import Surfaces
    from fieldfold.fields.results.surface_basis import Basis
    from fieldfold.fields.samples import Vector
    from fieldfold.waves.probes.probe import Probe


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
    surface: "Surfaces | None" = None,
    rom: "Basis | PathLike | None" = None,
    mesh_unit: str | None = None,
    cell: float | None = None,
    dynamic_range: float | str | None = None,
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
        probe, surface, rom, mesh_unit, cell, dynamic_range, seed: as for `recover`.
        reading: the options of `read`, for every input.

    Example:
        >>> summary = batch("compress", "elements", "models", tolerance="-40dB")
        >>> for file in summary.failed:
        ...     print(file.failure)
    """
    if jobs is not None and not (hasattr(jobs, "__index__") and jobs >= 1):
        raise InputError(f"--jobs must be a whole number of at least 1, not {jobs!r}")
    job = job_for(
        command, reading, tolerance=tolerance, method=method, degree=degree, origin=origin,
        probe=probe, surface=surface, rom=rom, mesh_unit=mesh_unit, cell=cell,
        dynamic_range=dynamic_range, seed=seed,
    )  # fmt: skip
    files = list_inputs(inputs, job.files())
    cluster = None if scheduler is None else Cluster(scheduler)

    def open_pool(count: int) -> Pool:
        if cluster is not None:
            return ClusterPool(job, cluster, jobs)
        return LocalPool(job, min(jobs or thread_count(), count))

    return run_batch(job, files, Path(output), open_pool, overwrite)
