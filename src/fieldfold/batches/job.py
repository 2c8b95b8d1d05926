"""The making of one model, with all that happens on the way put into a report."""

import hashlib
import pickle
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fieldfold.errors import FieldfoldError, FieldfoldWarning
from fieldfold.files import file_digest
from fieldfold.parameters import naming_flags, option, uses_flags

if TYPE_CHECKING:
    from fieldfold.model.loading import Model


@dataclass(frozen=True)
class Report:
    """A model's bytes and figures, or why there is none. The names are those of `FileResult`."""

    model: bytes | None = field(default=None, repr=False)
    error: float | None = None
    estimated_error: float | None = None
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    exit_status: int = 0

    @classmethod
    def of_failure(cls, error: Exception) -> "Report":
        """The report of a file that raised `error`."""
        if isinstance(error, FieldfoldError):
            return cls(failure=str(error), exit_status=error.exit_status)
        if isinstance(error, OSError) and error.filename and error.strerror:
            return cls(failure=f"{error.filename}: {error.strerror}", exit_status=1)
        if isinstance(error, MemoryError):
            return cls(failure=f"out of memory; try fewer {option('jobs')}", exit_status=1)
        return cls(failure=f"unexpected {type(error).__name__}: {error}", exit_status=1)


@dataclass(frozen=True)
class Job:
    """What to do with each input: `make(path, **options)`, in another process.

    An option that is a `Path`, or such an item in a list, is a file that the job reads.
    `uses_flags` carries the caller's way of naming options in messages to that process.
    """

    make: Callable[..., "Model"]
    options: Mapping[str, Any]
    uses_flags: bool = field(default_factory=uses_flags)

    def run(self, path: Path) -> Report:
        """Make the model. This takes over the process's warnings, so it is for one thread only."""
        start = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught, naming_flags(self.uses_flags):
            warnings.simplefilter("always", FieldfoldWarning)
            try:
                model = self.make(path, **self.options)
                report = Report(model.to_bytes(), model.error, model.estimated_error)
            except Exception as error:
                report = Report.of_failure(error)
        messages = tuple(dict.fromkeys(str(item.message) for item in caught))
        return replace(report, seconds=time.perf_counter() - start, warnings=messages)

    def files(self) -> list[Path]:
        """The files that the options name."""
        found: list[Path] = []
        self.converted(Path, found.append)
        return found

    def converted(self, kind: type, convert: Callable[[Any], object]) -> "Job":
        """This job, with each option or item of one `kind` put through `convert`."""

        def one(value: object) -> object:
            if isinstance(value, list):
                return [one(item) for item in value]
            return convert(value) if isinstance(value, kind) else value

        return replace(self, options={name: one(value) for name, value in self.options.items()})

    def digest(self) -> str:
        """Equal for two jobs only if they give the same models. Files count by their contents."""
        options = _canonical(self.converted(Path, file_digest).options)
        return hashlib.sha256(repr((self.make.__name__, options)).encode()).hexdigest()


def _canonical(value: object) -> object:
    """The same for values that differ only in their spelling, such as 1e9 and np.array([1e9])."""
    if isinstance(value, Mapping):
        return sorted((name, _canonical(item)) for name, item in value.items())
    if isinstance(value, np.ndarray | np.generic):
        return _canonical(value.tolist())
    if isinstance(value, list | tuple):
        return _canonical(value[0]) if len(value) == 1 else [_canonical(item) for item in value]
    if isinstance(value, int | float):
        return f"{value:.15g}"
    return value if isinstance(value, str) else hashlib.sha256(pickle.dumps(value, 5)).hexdigest()
