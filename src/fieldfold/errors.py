"""The errors and warnings that fieldfold raises, each error with its exit status."""

import dataclasses
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType


class FieldfoldError(Exception):
    """A failure whose message names the cause and, where there is one, the remedy."""

    exit_status = 1


class InputError(FieldfoldError, ValueError):
    """Bad input or usage."""

    exit_status = 2


class OutputError(FieldfoldError, OSError):
    """The disk refused a result."""


class SolverError(FieldfoldError):
    """An outside solver failed; `last_lines` are the last that it printed."""

    def __init__(self, cause: str, last_lines: Sequence[str] = ()) -> None:
        super().__init__("\n".join([cause, *(f"  | {line}" for line in last_lines)]))
        self.cause, self.last_lines = cause, tuple(last_lines)


class AccuracyError(FieldfoldError):
    """The accuracy asked for is out of reach; `reachable` is a tolerance that is not."""

    exit_status = 3

    def __init__(self, message: str, reachable: float | None = None) -> None:
        super().__init__(message)
        self.reachable = reachable


class FieldfoldWarning(UserWarning):
    """A result was given, but some of it should not be trusted."""


class AccuracyWarning(FieldfoldWarning):
    """The error is large, is larger than was asked for, or cannot be estimated."""


class CoverageWarning(FieldfoldWarning):
    """The result reaches directions, a polarisation or a radius that the data did not cover."""


class FrequencyGapWarning(AccuracyWarning):
    """The data's frequencies lie too far apart to fix the field between them."""


class InputWarning(FieldfoldWarning):
    """The input is odd or incomplete, or was taken in a way that it does not state."""


class OutputWarning(FieldfoldWarning):
    """The output leaves something out, or differs from what was asked for."""


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Put the name of a file or an option in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {str(error).removeprefix('the input: ')}") from None


def _is_internal(frame: FrameType) -> bool:
    """Whether it is this package's code, or that by which `dataclasses` makes its objects."""
    name = frame.f_code.co_filename
    is_generated = name == "<string>" and frame.f_code.co_name == "__init__"
    is_ours = Path(name).is_relative_to(Path(__file__).parent)
    return is_ours or is_generated or name == dataclasses.__file__


def warn(category: type[FieldfoldWarning], message: str) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_internal(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
