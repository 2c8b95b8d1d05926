"""The plain numbers and strings of a `.fold` file."""

import io
import math
import struct

from fieldfold.errors import InputError


class Writer(io.BytesIO):
    """Collects fields; `getvalue` gives the bytes."""

    def unsigned(self, *values: int) -> None:
        """Whole numbers, seven bits a byte, lowest first, the top bit set while more follow."""
        for value in map(int, values):
            while value > 127:
                self.write(bytes([value & 127 | 128]))
                value >>= 7
            self.write(bytes([value]))

    def single(self, *values: float) -> None:
        """Little-endian 32-bit floats."""
        self.write(struct.pack(f"<{len(values)}f", *values))

    def double(self, *values: float) -> None:
        """Little-endian 64-bit floats."""
        self.write(struct.pack(f"<{len(values)}d", *values))

    def block(self, data: bytes) -> None:
        """Bytes, after their count."""
        self.unsigned(len(data))
        self.write(data)

    def text(self, text: str) -> None:
        """A block of UTF-8."""
        self.block(text.encode(errors="replace"))


class Reader:
    """Takes back what `Writer` wrote. Anything that is not there, or out of range, is an error."""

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

    def unsigned(self, *, least: int = 0, most: int = 2**63 - 1) -> int:
        """A whole number from `least` to `most`."""
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                break
        if not least <= value <= most:
            raise InputError(f"a count of {value} is out of range")
        return value

    def single(self) -> float:
        """A finite 32-bit float."""
        return _finite(struct.unpack("<f", self.take(4))[0])

    def double(self) -> float:
        """A finite 64-bit float."""
        return _finite(struct.unpack("<d", self.take(8))[0])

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
