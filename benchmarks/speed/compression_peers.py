"""SZ3 and ZFP, tuned to meet the same tolerance as `compress` in the fewest bytes."""

import numpy as np
import zfpy
from pysz import sz, szConfig, szErrorBoundMode

TOLERANCE = 0.01


def real_layouts(samples):
    """The field as real arrays, in the layouts that the peers may prefer.

    Each frequency is scaled to unit RMS, which suits a relative error at the worst frequency.
    The scales are not counted in the peers' bytes.
    """
    parts = np.array([f(e) for e in (samples.e_theta, samples.e_phi) for f in (np.real, np.imag)])
    parts /= np.sqrt((parts**2).mean(axis=(0, 2, 3), keepdims=True))
    return parts, [parts, parts.reshape(-1, *parts.shape[2:])]


def with_sz3(array, bound):
    config = szConfig()
    config.errorBoundMode, config.absErrorBound = szErrorBoundMode.ABS, bound
    packed = sz.compress(array, config)[0]
    return len(packed), lambda: sz.decompress(packed, array.dtype, array.shape)[0]


def with_zfp(array, bound):
    packed = zfpy.compress_numpy(array, tolerance=bound)
    return len(packed), lambda: zfpy.decompress_numpy(packed)


def fewest_bytes(compressor, samples):
    """The smallest size that meets the tolerance, with its layout and pointwise bound."""
    parts, layouts = real_layouts(samples)
    passed = []
    for array in layouts:
        low, high = 1e-3, 10.0
        for _ in range(10):
            bound = np.sqrt(low * high)
            size, unpack = compressor(array, bound)
            errors = np.sqrt(((unpack().reshape(parts.shape) - parts) ** 2).mean(axis=(0, 2, 3)))
            if errors.max() <= TOLERANCE:
                passed.append((size, array, bound))
            low, high = (bound, high) if errors.max() <= TOLERANCE else (low, bound)
    return min(passed, key=lambda found: found[0])
