"""Puts a figure that `plot` made in front of the user, in a notebook or in a window.

A figure is made without pyplot, so that servers, threads and long loops are safe. It is handed to
pyplot only where pyplot has a window or a widget to show it in.
"""

import io
import sys
import threading
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from matplotlib.figure import Figure

_DPI = 90
_WITHOUT_WINDOWS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_MAX_WINDOWS = 10
"""Of the figures that a program did not ask to see, pyplot keeps only the latest so many. A loop
that saves each figure itself then neither fills the memory nor draws pyplot's warning."""

_pending: list[Figure] = []
"""The figures of the running cell that the notebook has not shown yet."""
_windows: list[Figure] = []


def as_png(figure: Figure) -> bytes:
    """The figure at the resolution of a screen."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=_DPI, facecolor="white")
    return stream.getvalue()


def offer(figure: Figure) -> None:
    """Let the figure appear when the cell ends, or when the program calls `pyplot.show`."""
    if _pyplot_has_windows():
        # Matplotlib raises this if the chosen toolkit is absent or has no screen.
        with suppress(ImportError):
            _windows.append(_hand_to_pyplot(figure))
        while len(_windows) > _MAX_WINDOWS:
            sys.modules["matplotlib.pyplot"].close(_windows.pop(0))
    elif (shell := _notebook()) is not None:
        # A cell that ends in the figure, or displays it, has then shown it for the one time.
        vars(figure)["_ipython_display_"] = partial(_display, figure)
        if _display_pending not in shell.events.callbacks["post_execute"]:
            shell.events.register("post_execute", _display_pending)
        _pending.append(figure)


def show(figure: Figure) -> None:
    """Show the figure now. In a script this opens a window, and waits until it is closed."""
    if _notebook() is not None and not _pyplot_has_windows():
        _display(figure)
        return
    from matplotlib import pyplot

    if figure.canvas.manager is None:
        _hand_to_pyplot(figure)
    pyplot.show()


def _notebook() -> Any:
    """The shell of the Jupyter kernel that runs this program, or None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if getattr(shell, "kernel", None) is not None else None


def _pyplot_has_windows() -> bool:
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot is None or threading.current_thread() is not threading.main_thread():
        return False
    backend = pyplot.get_backend().lower()
    return backend not in _WITHOUT_WINDOWS and "inline" not in backend


def _hand_to_pyplot(figure: Figure) -> Figure:
    """Let pyplot manage the figure. One that the program was drawing in stays the current one."""
    from matplotlib import pyplot

    current = pyplot.gcf() if pyplot.get_fignums() else None
    pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
    if current is not None:
        pyplot.figure(current)
    return figure


def _display(figure: Figure) -> None:
    with suppress(ValueError):
        _pending.remove(figure)
    bundle = {"image/png": as_png(figure), "text/plain": repr(figure)}
    import_module("IPython.display").display(bundle, raw=True)


def _display_pending() -> None:
    while _pending:
        _display(_pending[0])
