"""Opening a `.fold` file, whichever kind of model it holds."""

from fieldfold.errors import InputError
from fieldfold.files import PathLike, open_input
from fieldfold.keywords import checks_keywords
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.container import MAGIC, ModelKind, kind_of
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel

Model = FieldModel | ArrayModel | ScatterModel | LevelModel

_CLASSES: dict[ModelKind, type[Model]] = {
    ModelKind.ONE_PORT: FieldModel,
    ModelKind.ARRAY: ArrayModel,
    ModelKind.SCATTER: ScatterModel,
    ModelKind.LEVEL: LevelModel,
}


def model_from_bytes(data: bytes) -> Model:
    """The model in the contents of a `.fold` file."""
    return _CLASSES[kind_of(data)].from_bytes(data)


@checks_keywords
def load(path: PathLike) -> Model:
    """Load a model from a `.fold` file.

    Args:
        path: the file.

    Returns:
        The model, of the same class as the one that was saved.

    Raises:
        InputError: if the file is damaged, or was written in a newer version of the format.

    Examples:
        >>> import fieldfold as ff
        >>> ff.compress(ff.datasets.dipole()).save("dipole.fold")
        >>> ff.load("dipole.fold").band
        (1000000000.0, 2000000000.0)
    """
    with open_input(path) as stream:
        start = stream.read(len(MAGIC))
        data = start + stream.read() if start == MAGIC else start
    try:
        return model_from_bytes(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
