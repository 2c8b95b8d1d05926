"""Libraries that are installed only with one of the package's extras."""

from importlib import import_module
from typing import Any

from fieldfold.errors import InputError


def import_extra(module: str, extra: str, job: str = "this") -> Any:
    """The `module`, or an error that says which `extra` installs it for the `job`."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        raise InputError(f"{job} needs {module}; run pip install 'fieldfold[{extra}]'") from None
