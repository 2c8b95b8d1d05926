"""What a batch needs of the place where its files are worked on."""

from collections.abc import Collection
from concurrent.futures import Future
from pathlib import Path
from typing import Protocol

from fieldfold.batches.job import Report


class Pool(Protocol):
    """Runs one job on many files. A failure of the pool itself is a FieldfoldError."""

    def room(self) -> int:
        """How many files to have under way: enough to keep it busy, and few, to spare memory."""

    def submit(self, path: Path) -> Future[Report]:
        """Queue a file."""

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        """Those that are done, once one is or a short while has passed."""

    def result(self, future: Future[Report]) -> Report:
        """The report on a file that is done."""

    def close(self) -> None:
        """Stop whatever is still under way."""
