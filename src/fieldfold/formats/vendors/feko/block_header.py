"""The header of a block in FEKO's files: `#Key: value` lines, and quoted column titles."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fieldfold.fields.samples import Frame
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import DECIMAL, parse_line

COMMENT = "**"
_NAMING_KEYS = (
    "configuration name",
    "request name",
    "incident wave direction",
    "characteristic mode index",
)


@dataclass(frozen=True)
class BlockHeader:
    """Keys and titles are in lower case, and titles have no spaces.

    Attributes:
        counts: the number of samples along each axis, by the axis's name.
    """

    keys: dict[str, str]
    titles: list[str]
    frequency: float
    frame: Frame
    counts: dict[str, int]

    @property
    def name(self) -> str:
        """What tells this block's request from others; empty if it has no name."""
        return ", ".join(self.keys[key] for key in _NAMING_KEYS if key in self.keys)


def read_header(text: Text, comments: list[str]) -> BlockHeader | None:
    """The next block's header; None at the end of the file. Its comments join `comments`."""
    keys: dict[str, str] = {}
    titles: list[str] = []
    while (line := text.peek()) is not None and line.lstrip().startswith(("#", COMMENT)):
        line, _, comment = text.line("a header").partition(COMMENT)
        comments += [comment] * bool(comment)
        if not line or line.startswith("##"):
            continue
        if line[1:].lstrip().startswith('"'):
            titles = titles or re.findall(r'"([^"]*)"', line.lower().replace(" ", ""))
        else:
            key, _, value = line[1:].partition(":")
            keys[" ".join(key.lower().split())] = value.strip()
    if line is None and not keys:
        return None
    if not titles:
        what = "a block's header, which ends in quoted column titles"
        raise text.unexpected(what, text.line(what))
    frequency, frame = stated_number(text, keys, "frequency"), _frame(text, keys)
    counts = {
        axis[1]: text.count(stated_number(text, keys, key), f"'#{key}'")
        for key in keys
        if (axis := re.fullmatch(r"no\. of (.*?) ?samples", key))
    }
    if len(counts) < 2:
        raise text.error("the header that ends here lacks its numbers of samples; export it again")
    return BlockHeader(keys, titles, frequency, frame, counts)


def stated_number(text: Text, keys: dict[str, str], key: str) -> float:
    """The one finite number that `key` has in the header that was read last."""
    numbers = parse_line(keys.get(key, ""))
    if not numbers or len(numbers) > 1 or not math.isfinite(numbers[0]):
        raise text.error(f"the header that ends here has no number for '#{key}'; export it again")
    return numbers[0]


def _frame(text: Text, keys: dict[str, str]) -> Frame:
    vectors = []
    for key, default in (("origin", "0 0 0"), ("u-vector", "1 0 0"), ("v-vector", "0 1 0")):
        stated = keys.get(key) or keys.get(key.replace("-", "")) or default
        vectors.append(np.array([float(word) for word in re.findall(DECIMAL, stated)]))
        if len(vectors[-1]) != 3 or not np.isfinite(vectors[-1]).all():
            raise text.error(f"'#{key}' in the header that ends here must be (x, y, z)")
    origin, x_axis, y_axis = vectors
    z_axis = np.cross(x_axis, y_axis)
    if not 0 < np.linalg.norm(z_axis) < math.inf:
        raise text.error("the U and V vectors in the header that ends here span no plane")
    axes = (axis / np.linalg.norm(axis) + 0.0 for axis in (z_axis, x_axis))
    return Frame(*(tuple(vector.tolist()) for vector in (origin, *axes)))
