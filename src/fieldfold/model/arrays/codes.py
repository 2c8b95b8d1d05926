"""Which code a section of a file holds."""

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.model.arrays.array_code import ArrayCode
from fieldfold.model.arrays.joint_code import JointCode
from fieldfold.model.arrays.separate_code import SeparateCode

MAX_PORTS = 100_000
CODES: dict[str, type[SeparateCode | JointCode]] = {
    kind.section: kind for kind in (SeparateCode, JointCode)
}


def decode_array_code(
    section: str, data: bytes, frequency: RealArray, ports: int, tolerance: float
) -> ArrayCode:
    """The code of so many `ports`, from the letter and the contents of its section."""
    if section not in CODES:
        raise InputError(f"the code {section!r} is unknown")
    return CODES[section].decode(data, frequency, ports, tolerance)
