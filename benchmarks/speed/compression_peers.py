"""SZ3, ZFP and a transform coder, tuned to meet the tolerance of `compress` in the fewest bytes."""

import lzma
from itertools import product

import numpy as np
import zfpy
from pysz import sz, szConfig, szErrorBoundMode
from scipy import fft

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


def along_theta(spectrum):
    """The FFT of a pattern that is continued over the poles, without its redundant half.

    That is a cosine series for the odd orders in phi and a sine series for the even ones. Both are
    their own inverses.
    """
    series = np.zeros_like(spectrum)
    series[..., 1::2] = fft.dct(spectrum[..., 1::2], 1, axis=-2, norm="ortho")
    series[..., 1:-1, ::2] = fft.dst(spectrum[..., 1:-1, ::2], 1, axis=-2, norm="ortho")
    return series


def lzma_bytes(integers):
    """The size of complex integers in raw lzma: bytes of equal significance go together."""
    signed = np.ascontiguousarray(integers).view(float).astype(np.int32).ravel()
    planes = ((signed << 1) ^ (signed >> 31)).view(np.uint8).reshape(-1, 4).T
    data = b"".join(plane.tobytes().rstrip(b"\0") for plane in planes)
    filters = [{"id": lzma.FILTER_LZMA1, "preset": 6, "lc": 4, "lp": 0, "pb": 0}]
    return len(lzma.compress(data, lzma.FORMAT_RAW, filters=filters))


def quantised(values, step, dead_zone=0.0):
    parts = np.ascontiguousarray(values).view(float) / step
    return (np.sign(parts) * np.floor(abs(parts) + 0.5 - dead_zone)).view(complex)


def transform_coder_bytes(samples):
    """The fewest bytes of an SVD over frequency, an FFT of each pattern, rounding and lzma.

    The rank, the step and the dead zone are searched, and the frequencies that err most are given
    more weight. The error is that of the decoded samples.
    """
    field = np.stack([samples.e_theta, samples.e_phi], axis=1)
    shape, field = field.shape, field.reshape(len(field), -1)
    field /= np.linalg.norm(field, axis=1, keepdims=True)
    series = along_theta(fft.fft(field.reshape(shape), norm="ortho")).reshape(len(field), -1)
    # The weakest terms are always rounded to zero, so the search leaves them out.
    power = (abs(series) ** 2).max(axis=0)
    weakest = np.argsort(power)
    kept = np.sort(weakest[np.cumsum(power[weakest]) > (TOLERANCE / 30) ** 2])
    # Low harmonics come first, so that the zeros form long runs.
    _, harmonic, order = np.unravel_index(kept, shape[1:])
    order = np.minimum(order, shape[3] - order)
    kept = kept[np.lexsort([order, harmonic])]
    rows, weights, found = series[:, kept], np.ones(len(field)), []
    for _ in range(4):
        left, singular, right = np.linalg.svd(rows * weights[:, None], full_matrices=False)
        tails = np.sqrt(np.cumsum((abs(left * singular) ** 2)[:, ::-1], axis=1)[:, ::-1])
        least = int(((tails / weights[:, None]).max(axis=0) > 0.9 * TOLERANCE).sum())
        for rank, dead_zone in product(range(least, least + 4), (0.1, 0.2)):
            factors = left[:, :rank], singular[:rank], right[:rank]
            found.append(coarsest_code(rows, weights, *factors, dead_zone))
        size, decoded = min(found, key=lambda code: code[0])
        weights *= np.sqrt(np.linalg.norm(decoded - rows, axis=1) / TOLERANCE)
        weights /= weights.mean()
        found = [(size, decoded)]
    series = np.zeros_like(series)
    series[:, kept] = decoded
    decoded = fft.ifft(along_theta(series.reshape(shape)), norm="ortho").reshape(field.shape)
    assert np.linalg.norm(decoded - field, axis=1).max() <= TOLERANCE
    return size


def coarsest_code(rows, weights, left, singular, right, dead_zone):
    """The bytes and the decoded rows at the largest step that meets the tolerance."""
    low, high, best = 1e-5, 1e-1, None
    for _ in range(11):
        step = np.sqrt(low * high)
        curves = quantised(left * singular, step)
        patterns = quantised(singular[:, None] * right, step, dead_zone)
        decoded = (curves * (step**2 / singular / weights[:, None])) @ patterns
        if np.linalg.norm(decoded - rows, axis=1).max() <= 0.999 * TOLERANCE:
            low, best = step, (curves, patterns, decoded)
        else:
            high = step
    if best is None:
        return np.inf, rows
    curves, patterns, decoded = best
    changes = min(
        lzma_bytes(np.diff(curves.T, n, prepend=np.zeros((len(singular), n)))) for n in (1, 2)
    )
    return changes + lzma_bytes(patterns) + 2 * len(singular), decoded
