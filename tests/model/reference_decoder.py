"""A `.fold` reader written from docs/reference/fold-format.md, with no code of the package."""

import io
import struct
import zlib
from collections import defaultdict

import numpy as np


class Fields(io.BytesIO):
    def u(self):
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + (self.u() << 7)

    def f64(self):
        return struct.unpack("<d", self.read(8))[0]

    def block(self):
        return Fields(self.read(self.u()))


class RangeDecoder:
    def __init__(self, data):
        self.data, self.range = Fields(data), 2**32 - 1
        self.low = int.from_bytes(self.data.read(4))
        self.steps = []
        for c in range(22):
            mean = ((5 + 2 * (c % 2)) << min(c // 2, 9)) >> 2
            first = max(32, (mean << 16) // (mean + 200))
            later = max(2048, (mean << 16) // (mean + 400))
            self.steps.append([[later if step else first, 20] for step in range(18)])

    def bit(self, p=32768):
        split = (self.range >> 16) * p
        bit = self.low < split
        self.low, self.range = (self.low, split) if bit else (self.low - split, self.range - split)
        while self.range < 2**24:
            self.range <<= 8
            self.low = (self.low << 8 | self.data.read(1)[0]) % 2**32
        return int(bit)

    def plain(self, bits):
        return sum(self.bit() << place for place in reversed(range(bits)))

    def integer(self, expected):
        o, t = (0, 0) if expected < 2 else (expected.bit_length() - 1, int(bin(expected)[3]))
        shift, h = max(0, o - 9), 0
        for step in self.steps[20 + t if shift else 2 * o + t]:
            p, count = step
            bit = self.bit(p)
            p += (65536 - p) // count if bit else -(p // count)
            step[:] = min(max(p, 32), 65504), min(count + 1, 1024)
            if not bit:
                break
            h += 1
        if h == 18:
            ones = 0
            while ones + shift < 40 and self.bit():
                ones += 1
            h += 2**ones - 1 + self.plain(ones)
        magnitude = min((h << shift) + self.plain(shift), 2**36 - 1)
        return -magnitude if magnitude and self.bit() else magnitude

    def table(self, rows, columns):
        read = {}
        for i, j in np.ndindex(rows, columns):
            places = [(i - up, j + side) for up in range(4) for side in range(-2, 2)]
            near = [abs(read[place]) for place in places if place in read]
            read[i, j] = self.integer((256 * sum(near) + 64) // len(near) if near else 2048)
        return np.array(list(read.values()), float).reshape(rows, columns)

    def patterns(self, degrees, order):
        weights, seen = defaultdict(lambda: [2**15] * 16), 0
        sizes = [defaultdict(int), defaultdict(int)]
        for degree in degrees:
            sizes.append(defaultdict(int))
            (Q, P, A), values, a, p, q = sizes[-3:], defaultdict(complex), 0, 0, 0
            for n, m in sorted(modes(degree, order)):
                g, h = (min(((a + 256) << 8) // (other + 256), 1024) for other in (p, q))
                slowness = 20 + (seen > 20) + (seen > 150) + (seen > 4000)
                for s in (0, 1):
                    for part in (0, 1):
                        features = [
                            4 * A[n - 1, m, s],
                            4 * A[n - 2, m, s],
                            2 * (A[n - 1, m - 1, s] + A[n - 1, m + 1, s]),
                            4 * A[n, m - 1, s],
                            4 * A[n, m - 2, s],
                            4 * (A[n, -m, s] if m > 0 else A[n - 1, -m, s]),
                            4 * (A[n, m, 0] if s else A[n, m - 1, 1]),
                            4 * A[n - 1, m, 1 - s],
                            2 * (A[n - 2, m - 2, s] + A[n - 2, m + 2, s]),
                            g * P[n, m, s] >> 6,
                            g * (P[n + 1, m, s] + P[n, m + 1, s]) >> 7,
                            g * (P[n, -m, s] + P[n, m, 1 - s]) >> 7,
                            h * Q[n, m, s] >> 6,
                            a >> 6,
                            8 * A[n, m, s],
                            1,
                        ]
                        terms = list(zip(weights[s, part], features, strict=True))
                        expected = (sum(w * f for w, f in terms) >> 14) + 1
                        value = self.integer(expected)
                        size = min(abs(value), 2**30)
                        values[n, m, s] += value * 1j**part
                        A[n, m, s] += size
                        surprise = min((size << 16) // expected, 1024) - 256
                        for k, (w, f) in enumerate(terms):
                            share = (w * f >> 6) * (2**48 // expected) >> 44
                            w += w * share * surprise >> slowness
                            weights[s, part][k] = min(max(w, 256), 2**20)
                    seen += 1
                    a, p, q = (x + 8 * X[n, m, s] - (x >> 5) for x, X in ((a, A), (p, P), (q, Q)))
            yield values


def modes(degree, order):
    return [(n, m) for m in range(-order, order + 1) for n in range(max(1, abs(m)), degree + 1)]


def barycentric(f, nodes, weights, values):
    if f in nodes:
        return values[list(nodes).index(f)]
    return (weights / (f - nodes)) @ values / (weights / (f - nodes)).sum()


def low_rank(code, frequency, f):
    degree, order, basis, rank, count, bits, corrected = (code.u() for _ in range(7))
    delay, stream = code.f64(), RangeDecoder(code.read())

    def scaled_values(rows):
        exponents = stream.table(1, rows).cumsum()
        return stream.table(rows, 2 * rank).view(complex) * 2 ** (exponents[:, None] / 4)

    nodes = frequency[(stream.table(1, count) + 1).cumsum().astype(int) - 1]
    logs = np.vstack([[0, 0], stream.table(count - 1, 2)]).cumsum(axis=0) @ [1, 1j]
    weights = (-1) ** np.arange(count) * np.exp(logs / 2**bits)
    factors = barycentric(f, nodes, weights, scaled_values(count))
    if corrected:
        factors = factors + [np.interp(f, frequency, c) for c in scaled_values(len(frequency)).T]
    total = 0
    degrees = (degree + stream.table(1, rank).cumsum()).astype(int).tolist()
    for factor, x in zip(factors, stream.patterns(degrees, order), strict=True):
        for n, m in modes(degree, order) if basis & 1 else ():
            for s in (0, 1) if m > 0 else ():
                plus, minus = x[n, m, s], x[n, -m, s]
                x[n, m, s], x[n, -m, s] = (plus + minus) / 2**0.5, (plus - minus) / 2**0.5
        te, tm = np.array([[x[n, m, s] for n, m in modes(degree, order)] for s in (0, 1)])
        pattern = np.array([te - 1j * tm, 1j * te - tm] if basis & 2 else [te, tm])
        total = total + factor * pattern / np.linalg.norm(pattern)
    assert not stream.data.read()
    return total * np.exp(-2j * np.pi * delay * (f - frequency[0]))


def thresholded(code, frequency, f):
    degree, order, _, count = (code.u() for _ in range(4))
    nodes, size = frequency[[code.u() for _ in range(count)]], 2 * len(modes(degree, order))
    kept = np.unpackbits(np.frombuffer(code.read((size + 7) // 8), np.uint8))[:size] == 1
    weights, values = np.split(np.frombuffer(code.read(), "<c16"), [count])
    result = np.zeros(size, complex)
    result[kept] = barycentric(f, nodes, weights, values.reshape(count, -1))
    return result.reshape(2, -1)


def coefficients(data, f):
    """c(f) of a file's contents, as (2, K)."""
    assert data[:6] == b"\x89FOLD\x01"
    assert zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little")
    body, sections = Fields(data[6:]).block(), {}
    while tag := body.read(1):
        sections[tag] = body.block()
    listed = sections[b"F"]
    count, kind = listed.u(), listed.u()
    if kind == 0:
        frequency = np.linspace(listed.f64(), listed.f64(), count)
    elif kind == 1:
        frequency = listed.u() * np.cumsum([listed.u() for _ in range(count)], dtype=float)
    else:
        frequency = np.array([listed.f64() for _ in range(count)])
    if b"L" in sections:
        return thresholded(sections[b"L"], frequency, f)
    return low_rank(sections[b"C"], frequency, f)
