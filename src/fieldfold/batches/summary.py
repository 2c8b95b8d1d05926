"""What became of each file of a batch."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from fieldfold.display import Displayed
from fieldfold.fields.units import decibels

Status = Literal["made", "skipped", "failed"]


@dataclass(frozen=True)
class FileResult:
    """One input of a batch. The figures of a skipped file are those of the run that made it.

    Attributes:
        output: its model; None if it failed.
        nbytes: the model's size.
        error, estimated_error: those of the `FieldModel`.
        seconds: spent on reading it and making the model.
        failure: why it failed.
        exit_status: what the command for one file would have ended with.
    """

    input: Path
    status: Status
    output: Path | None = None
    nbytes: int | None = None
    error: float | None = None
    estimated_error: float | None = None
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    exit_status: int = 0

    def facts(self) -> dict[str, Any]:
        """Convert the result to plain values, as `--json` and summary.csv give them.

        Returns:
            A dictionary with `input`, `status`, `output`, `bytes`, `error_db`,
            `estimated_error_db`, `seconds`, `exit_status`, `failure` and `warnings`.

        Examples:
            >>> from pathlib import Path
            >>> from fieldfold.batches.summary import FileResult
            >>> facts = FileResult(Path("horn.ffs"), "made", nbytes=900, error=0.01).facts()
            >>> facts["bytes"], facts["error_db"]
            (900, -40.0)
        """
        estimate = self.estimated_error
        return {
            "input": str(self.input),
            "status": self.status,
            "output": None if self.output is None else str(self.output),
            "bytes": self.nbytes,
            "error_db": None if self.error is None else decibels(self.error),
            "estimated_error_db": None if estimate is None else decibels(estimate),
            "seconds": self.seconds,
            "exit_status": self.exit_status,
            "failure": self.failure,
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True)
class BatchSummary(Displayed):
    """What `batch` did.

    Attributes:
        files: for each input in order, its `input`, `status` ("made", "skipped" or "failed"),
            `output`, `nbytes`, `error`, `estimated_error`, `seconds`, `warnings`, `failure` and
            `exit_status`.
        table: the CSV file that says the same.
        seconds: how long the whole batch took.
    """

    files: tuple[FileResult, ...]
    table: Path
    seconds: float

    @property
    def made(self) -> tuple[FileResult, ...]:
        """The files whose models this run wrote."""
        return tuple(file for file in self.files if file.status == "made")

    @property
    def skipped(self) -> tuple[FileResult, ...]:
        """The files whose models an earlier run wrote, and still hold."""
        return tuple(file for file in self.files if file.status == "skipped")

    @property
    def failed(self) -> tuple[FileResult, ...]:
        """The files that got no model."""
        return tuple(file for file in self.files if file.status == "failed")

    def __repr__(self) -> str:
        return f"<BatchSummary: {self}>"

    def __str__(self) -> str:
        return (
            f"{len(self.made):,} made, {len(self.skipped):,} skipped, {len(self.failed):,} failed"
        )

    def to_csv(self) -> bytes:
        """Format the summary as the CSV file that `table` names.

        Returns:
            The file's bytes, in UTF-8 with the byte order mark that spreadsheets need.

        Examples:
            >>> import fieldfold as ff
            >>> from pathlib import Path
            >>> from fieldfold.batches.summary import FileResult
            >>> failed = FileResult(Path("empty.ffs"), "failed", failure="it is empty")
            >>> summary = ff.BatchSummary((failed,), Path("summary.csv"), seconds=0.1)
            >>> header, row = summary.to_csv().decode("utf-8-sig").splitlines()
            >>> row.split(",")[:2]
            ['"empty.ffs"', '"failed"']
        """
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(self.files[0].facts())
        writer.writerows(map(_cell, file.facts().values()) for file in self.files)
        return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _cell(value: object) -> object:
    """An apostrophe marks the text that a spreadsheet would take for a formula, number or date."""
    if isinstance(value, list):
        value = " | ".join(value)
    if isinstance(value, str) and re.match(r"[\s'=+\-@]|[\d.][\d\s.,:/eE%+\-]*\Z", value):
        return f"'{value}"
    return round(value, 3) if isinstance(value, float) else value
