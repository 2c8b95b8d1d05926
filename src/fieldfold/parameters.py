"""How a message names a parameter: as Python spells it, or as the command line does."""

from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = {"tolerance": "tol", "overwrite": "force", "dynamic_range": "range"}
"""The flags that are not their parameter's name with hyphens."""
_uses_flags = [False]
"""Shared by all threads, since a command's work is spread over several."""


def flag(name: str) -> str:
    """The command line's spelling of a parameter."""
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def option(name: str, value: object = None) -> str:
    """A parameter in a message, like `degree=12` in Python and --degree 12 in a command."""
    if _uses_flags[-1]:
        if value is None or value is True:
            return flag(name)
        return f"{flag(name)}{'=' if str(value).startswith('-') else ' '}{value}"
    if value is None:
        return f"`{name}`"
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def options_named(*names: str) -> str:
    """Several parameters in a message, like "--theta, --phi and --step"."""
    return f"{', '.join(map(option, names[:-1]))} and {option(names[-1])}"


def uses_flags() -> bool:
    """Whether parameters are now named by their flags."""
    return _uses_flags[-1]


@contextmanager
def naming_flags(enabled: bool = True) -> Iterator[None]:
    """Within the block, messages name the flags of the command line."""
    _uses_flags.append(enabled)
    try:
        yield
    finally:
        _uses_flags.pop()
