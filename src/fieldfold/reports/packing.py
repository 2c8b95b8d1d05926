"""A page's long arrays of numbers, rounded and deflated. `data.js` unpacks them."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Block = dict[str, Any]

_MAX_INTEGER = 2**23
"""The browser keeps the integers in single precision, which is exact up to twice this."""
_FINEST, _COARSEST = 1e-4, 1e-3
"""The limits of the relative error that rounding may leave in a field: -80 and -60 dB."""


def rounding_for(error: float) -> float:
    """The relative error to which a field is rounded: 20 dB below its own, within limits."""
    return float(np.clip(error / 10, _FINEST, _COARSEST))


def parts(rows: NDArray[Any]) -> NDArray[Any]:
    """Complex rows (R, ...) as real ones (R, N): the real parts, and then the imaginary parts."""
    return np.stack([rows.real, rows.imag], axis=1).reshape(len(rows), -1)


def rounding_steps(rows: NDArray[Any], error: ArrayLike) -> NDArray[Any]:
    """(R,) the steps that leave a relative `error` in each of the real rows (R, N)."""
    counts = np.maximum(np.isfinite(rows).sum(axis=1), 1)
    return np.asarray(error * np.sqrt(12 * np.nansum(rows**2, axis=1) / counts))


class PackedNumbers:
    """Collects blocks of numbers in one stream."""

    def __init__(self) -> None:
        self._stream, self._deflated, self._size = zlib.compressobj(6), list[bytes](), 0

    def add(self, rows: ArrayLike, steps: ArrayLike, *, is_smooth: bool = False) -> Block:
        """Keep real `rows` (R, N) as multiples of their `steps`, and give their description.

        A block whose values change slowly along a row is kept as differences. NaN stays NaN.
        """
        values = np.asarray(rows, float)
        is_missing = ~np.isfinite(values)
        values = np.where(is_missing, 0, values)
        least = np.maximum(abs(values).max(axis=1) / _MAX_INTEGER, np.finfo(float).tiny)
        step = np.maximum(np.asarray(steps, float), least)
        integers = np.rint(values / step[:, None]).astype(np.int32).ravel()
        missing = int(integers.min()) - 1 if is_missing.any() else None
        if missing is not None:
            integers[is_missing.ravel()] = missing
        if is_smooth:
            integers = np.diff(integers, prepend=0)
        # Small numbers of either sign get high bytes of zero. All the low bytes come first.
        folded = np.where(integers < 0, -2 * integers - 1, 2 * integers).astype("<u4")
        width = max(1, math.ceil(int(folded.max()).bit_length() / 8))
        for plane in folded.view(np.uint8).reshape(-1, 4).T[:width]:
            self._deflated.append(self._stream.compress(plane.tobytes()))
        start, self._size = self._size, self._size + width * len(folded)
        return {
            "start": start,
            "length": values.shape[1],
            "width": width,
            "steps": step.tolist(),
            "isSmooth": is_smooth,
            "missing": missing,
        }

    def packed(self) -> str:
        """The whole stream in Base64. Nothing can be added after this."""
        return base64.b64encode(b"".join([*self._deflated, self._stream.flush()])).decode("ascii")
