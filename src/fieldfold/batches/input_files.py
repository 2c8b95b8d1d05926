"""The files that a batch's inputs stand for."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from fieldfold.errors import InputError
from fieldfold.files import PathLike


def real_path(path: Path) -> Path:
    """The one name of a file, even if it is absent or a loop of links."""
    return Path(os.path.realpath(path))


def list_inputs(inputs: PathLike | Iterable[PathLike], passed_over: Collection[Path]) -> list[Path]:
    """The files in the order given, each once.

    A folder stands for the files directly in it, except hidden ones, models and `passed_over`.
    """
    is_list = isinstance(inputs, Iterable) and not isinstance(inputs, str)
    found: dict[Path, Path] = {}
    unwanted = set(map(real_path, passed_over))
    for item in inputs if is_list else [inputs]:  # type: ignore[union-attr]
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"a batch takes paths of files and folders, not {type(item).__name__}")
        for path in _in_folder(Path(item), unwanted) if os.path.isdir(item) else [Path(item)]:  # noqa: PTH112
            found.setdefault(real_path(path), path)
    if not found:
        raise InputError("give at least one file or folder")
    if not any(map(os.path.lexists, found.values())):
        raise InputError(f"{next(iter(found.values()))}: there is no such file or folder")
    return list(found.values())


def _in_folder(folder: Path, unwanted: set[Path]) -> list[Path]:
    try:
        files = [
            path
            for path in sorted(folder.iterdir())
            if not path.name.startswith(".")
            and path.suffix.lower() != ".fold"
            and not path.is_dir()
            and real_path(path) not in unwanted
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot list it: {error.strerror}") from None
    if not files:
        raise InputError(
            f"{folder}: it holds no files of samples; folders inside it are not searched, "
            "so name those too"
        )
    return files
