"""The plain numbers and strings of a `.fold` file."""

import math
import struct

from fieldfold.errors import InputError


def unsigned(*values: int) -> bytes:
    """LEB128: seven bits a byte, lowest first, with the top bit set while more follow."""
    data = bytearray()
    for value in map(int, values):
        while value > 127:
            data.append(value & 127 | 128)
            value >>= 7
        data.append(value)
    return bytes(data)


def single(*values: float) -> bytes:
    """Little-endian 32-bit floats."""
    return struct.pack(f"<{len(values)}f", *values)


def double(*values: float | None) -> bytes:
    """Little-endian 64-bit floats. None stands for an optional one that is left out."""
    return b"".join(struct.pack("<d", value) for value in values if value is not None)


def block(data: bytes) -> bytes:
    """Bytes, after their count."""
    return unsigned(len(data)) + data


def text(words: str) -> bytes:
    """A block of UTF-8."""
    return block(words.encode(errors="replace"))


class Reader:
    """Takes back what those functions wrote. Anything missing or out of range is an error."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    @property
    def remaining(self) -> int:
        """How many bytes are left."""
        return len(self._data) - self._position

    def take(self, count: int) -> bytes:
        """The next `count` bytes."""
        if count > self.remaining:
            raise InputError("a field runs past the end of its section")
        self._position += count
        return self._data[self._position - count : self._position]

    def rest(self) -> bytes:
        """All the bytes that are left."""
        return self.take(self.remaining)

    def unsigned(self, *, minimum: int = 0, maximum: int = 2**63 - 1) -> int:
        """A whole number from `minimum` to `maximum`."""
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                break
        if not minimum <= value <= maximum:
            raise InputError(f"a count of {value} is out of range")
        return value

    def single(self) -> float:
        """A finite 32-bit float."""
        return _finite(struct.unpack("<f", self.take(4))[0])

    def double(self) -> float:
        """A finite 64-bit float."""
        return _finite(struct.unpack("<d", self.take(8))[0])

    def vector(self) -> tuple[float, float, float]:
        """Three finite 64-bit floats."""
        return self.double(), self.double(), self.double()

    def block(self) -> bytes:
        """Bytes, after their count."""
        return self.take(self.unsigned())

    def text(self) -> str:
        """A block of UTF-8."""
        return self.block().decode(errors="replace")


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("a number in it is not finite")
    return value
