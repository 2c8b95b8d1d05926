"""How an object shows itself: a `repr` of a few lines, and a summary with a plot in Jupyter.

The words and plots come from `notebooks`, which lies above the classes that it shows. So this
module imports none of it, and the package's `__init__` passes it in through `set_presenter`.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Presenter(Protocol):
    """What turns an object into text or HTML. Neither function raises."""

    def as_text(self, subject: object) -> str:
        """A title and a few lines."""

    def as_html(self, subject: object) -> str:
        """The same lines as a table, with any plot."""


_load_presenter: Callable[[], Presenter]


def set_presenter(load: Callable[[], Any]) -> None:
    """Name the function that imports the presenter, when an object is first shown."""
    global _load_presenter
    _load_presenter = load


class Displayed:
    """A base for the classes that users see at a prompt or in a notebook."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a repr of every field, unless the class itself has one.
        super().__init_subclass__()
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return _load_presenter().as_text(self)

    def _repr_html_(self) -> str:
        return _load_presenter().as_html(self)
