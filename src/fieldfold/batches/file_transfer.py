"""Files on their way to or from a machine that does not share this one's disk."""

from dataclasses import dataclass, field
from pathlib import Path

from fieldfold.errors import InputError, OutputError
from fieldfold.files import make_folder, open_input


@dataclass(frozen=True)
class PackedFile:
    """A file's bytes, with the path that it had."""

    path: str
    name: str
    data: bytes = field(repr=False)
    is_program: bool

    @classmethod
    def of(cls, path: Path) -> "PackedFile":
        """Read the file."""
        with open_input(path) as stream:
            try:
                return cls(str(path), path.name, stream.read(), bool(path.stat().st_mode & 0o100))
            except OSError as error:
                raise InputError(f"{path}: cannot read it: {error.strerror}") from None

    def unpack(self, folder: Path) -> Path:
        """Write the file into a scratch folder."""
        make_folder(folder)
        path = folder / Path(self.name).name
        try:
            path.write_bytes(self.data)
            if self.is_program:
                path.chmod(path.stat().st_mode | 0o100)
        except OSError as error:
            raise OutputError(f"{path}: cannot write it: {error.strerror}") from None
        return path
