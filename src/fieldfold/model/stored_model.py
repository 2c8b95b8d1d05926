"""What every kind of model has in common: a band, and a `.fold` file."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from fieldfold.arrays import RealArray
from fieldfold.files import PathLike, open_output
from fieldfold.keywords import methods_check_keywords


@methods_check_keywords
class StoredModel(ABC):
    """A model with ascending frequencies, which can give the bytes of its file."""

    if TYPE_CHECKING:

        @property
        def frequency(self) -> RealArray: ...

    @abstractmethod
    def to_bytes(self) -> bytes:
        """The contents of the `.fold` file."""

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest frequency, in Hz."""
        return float(self.frequency[0]), float(self.frequency[-1])

    @property
    def nbytes(self) -> int:
        """The size of the `.fold` file."""
        return len(self.to_bytes())

    def save(self, path: PathLike, *, overwrite: bool = True) -> None:
        """Write the model to a `.fold` file. The file is either written whole or not at all.

        Args:
            path: the file.
            overwrite: whether to replace a file that exists.

        Returns:
            None.

        Raises:
            OutputError: if the file cannot be written.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> model.save("dipole.fold")
            >>> ff.load("dipole.fold").to_bytes() == model.to_bytes()
            True
        """
        data = self.to_bytes()
        with open_output(path, overwrite=overwrite) as stream:
            stream.write(data)
