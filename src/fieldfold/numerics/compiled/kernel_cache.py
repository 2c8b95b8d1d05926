"""Compiled code on disk, which is never older than its source."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_source_digests: dict[str, bytes] = {}
"""Of each module with compiled code, as it was at import: an upgrade may have replaced it since."""


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache in Numba's folder, but in `KernelFiles`. A failure costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = KernelFiles(Path(self.cache_path), function)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):  # unpickling a foreign file can raise anything
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # a full disk
            super().save_overload(*arguments)


class KernelFiles:
    """A file for each signature and processor, named for all the source that went into it.

    Numba's own index notices a change in the kernel's file only, and not in a callee's. It can
    also pair a signature with the wrong code if two processes write at once. Here there is no
    index, and a file appears whole or not at all.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function
        module = function.__module__.rpartition(".")[2]
        self._name = f"{module}.{function.__name__}.{sys.implementation.cache_tag}"
        self._interpreted = 0

    @property
    def _stem(self) -> str:
        """Callees may be defined after the kernel, so this cannot be found at import."""
        versions = f"{numba.__version__} {np.__version__}".encode()
        options = _source_digests[str(__package__)]
        parts = [versions, options, *_ingredients(self._function, set())]
        return f"{self._name}.{_digest(b''.join(parts)).hex()}"

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{_digest(repr(key).encode()).hex()}.nbc"

    def load(self, key: object) -> Any:
        """What was saved under `key`; None if its file is damaged."""
        contents = self._path(key).read_bytes()
        code, checksum = contents[:-8], contents[-8:]
        return pickle.loads(code) if _digest(code) == checksum else None

    def save(self, key: object, data: Any) -> None:
        """Write the code, and delete that of earlier versions."""
        code, stem = dumps(data), self._stem
        partial = self._folder / f"{stem}.{uuid.uuid4().hex[:8]}.partial"
        try:
            partial.write_bytes(code + _digest(code))
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)
        self.flush(but=stem)

    def flush(self, but: str | None = None) -> None:
        """Delete the kernel's files, but for those of one version of its source."""
        for path in self._folder.glob(f"{self._name}.*"):
            if but is None or not path.name.startswith(but):
                path.unlink(missing_ok=True)

    def has_code(self) -> bool:
        """Whether the present source has been compiled, for any signature."""
        return any(self._folder.glob(f"{self._stem}.*.nbc"))

    def count_interpreted(self, values: int) -> int:
        """Add to the values that Python has worked on in place of the kernel; give their total."""
        self._interpreted += values
        tally = self._folder / f"{self._stem}.interpreted"
        with suppress(OSError, ValueError), tally.open("a+", encoding="ascii") as file:
            file.write(f"{values}\n")
            file.seek(0)
            return sum(map(int, file))
        return self._interpreted


def _digest(contents: bytes) -> bytes:
    return hashlib.blake2b(contents, digest_size=8).digest()


def remember_source(function: Callable[..., Any]) -> None:
    """Note the source of the function's module, for the kernels that use anything in it."""
    try:
        source = Path(function.__code__.co_filename).read_bytes()
    except OSError:  # nothing then vouches for the code on disk
        source = uuid.uuid4().bytes
    _source_digests[function.__module__] = _digest(source)


def _ingredients(value: Any, seen: set[object]) -> Iterator[bytes]:
    """What Numba builds into code that uses `value`: the source of callees, and constants."""
    if isinstance(value, np.ndarray):
        yield _digest(value.tobytes())
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, int | float | complex | str | np.generic):
        yield repr(value).encode()
    elif callable(value) and getattr(value, "__module__", None) in _source_digests:
        function = getattr(value, "__wrapped__", value)
        yield _source_digests[value.__module__]
        if function not in seen and hasattr(function, "__code__"):
            seen.add(function)
            names = _names(function.__code__)
            for used in map(function.__globals__.get, names):
                members = map(vars(used).get, names) if isinstance(used, ModuleType) else [used]
                for member in members:
                    yield from _ingredients(member, seen)


def _names(code: CodeType) -> list[str]:
    """The global names and the attributes that `code` and the functions inside it use."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names(nested))]
