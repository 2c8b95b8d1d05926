"""The triangles of a surface, from STL (binary or text) or Wavefront OBJ."""

import re

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.files import PathLike
from fieldfold.formats.source import Source, open_source
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import parse_number

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_HEADER = 84
_CORNER = re.compile(r"([-+]?\d{1,12})(?:/[-+\d/]*)?", re.ASCII)
_STL_WORDS = ("solid", "facet", "outer", "endloop", "endfacet", "endsolid", "color")


def read_triangles(path: PathLike) -> RealArray:
    """(K, 3 corners, 3) in the file's own unit, which neither format states."""
    with open_source(path) as source:
        head = source.head(4096)
        is_wide_text = head[:2] in (b"\xff\xfe", b"\xfe\xff") or not any(head[1:80:2] or b"x")
        is_wide_text = is_wide_text and any(head[:2]) and head[:80].count(0) <= 40
        promised = int.from_bytes(head[_HEADER - 4 : _HEADER], "little")
        # A binary file may begin with "solid" too, so its size is what tells.
        if source.size == _HEADER + promised * _FACET.itemsize or (0 in head and not is_wide_text):
            return _binary_stl(source, promised)
        text = Text(source)
        is_stl = (text.peek() or "").strip().lower().startswith(("solid", "facet"))
        return _text_stl(text) if is_stl else _obj(text)


def _binary_stl(source: Source, count: int) -> RealArray:
    size = _HEADER + count * _FACET.itemsize
    # Some programs pad the end, but by less than a facet.
    if not 0 <= source.size - size < _FACET.itemsize:
        raise InputError(
            f"as a binary STL it promises {count:,} faces in {size:,} bytes, but has "
            f"{source.size:,}; it is cut short or of another format, so export it as STL or OBJ"
        )
    with np.errstate(invalid="ignore"):
        facets = np.frombuffer(source.stream.read(size), _FACET, count, _HEADER)
        return facets["corners"].astype(float)


def _point(text: Text, line: str, words: list[str]) -> list[float]:
    # Some programs follow the locale, and write a decimal comma.
    point = [parse_number(word.replace(",", ".")) for word in words[1:4]]
    if len(numbers := [value for value in point if value is not None]) != 3:
        raise text.unexpected("a vertex's x, y and z", line)
    return numbers


def _text_stl(text: Text) -> RealArray:
    corners: list[list[float]] = []
    closed, last = 0, ""
    for line in text:
        words = line.lower().split()
        if (last := words[0]) == "vertex":
            corners.append(_point(text, line, words))
        elif last == "endfacet":
            if len(corners) != (closed := closed + 3):
                raise text.error("this facet does not have three vertices; export the mesh again")
        elif not last.startswith((*_STL_WORDS, "end")):
            raise text.unexpected("a line of an STL file", line)
    if not last.startswith(("endsolid", "end")) or last in _STL_WORDS[:5] or len(corners) > closed:
        raise text.error("the file ends before endsolid; it is cut short, so copy it again")
    return np.array(corners, float).reshape(-1, 3, 3)


def _obj(text: Text) -> RealArray:
    points: list[list[float]] = []
    faces: list[tuple[int, list[int]]] = []
    for line in text:
        while line.endswith("\\") and not line.startswith("#"):
            line = f"{line[:-1]} {text.line('the rest of the line')}"
        words = line.partition("#")[0].split() or [""]
        if words[0] == "v":
            points.append(_point(text, line, words))
        elif words[0] == "f":
            numbers = [int(found[1]) for word in words[1:] if (found := _CORNER.fullmatch(word))]
            if len(numbers) != len(words) - 1 or len(numbers) < 3 or 0 in numbers:
                raise text.unexpected("a face of three or more vertex numbers", line)
            faces.append((text.number, [n - 1 if n > 0 else len(points) + n for n in numbers]))
        elif words[0] == "surf":
            raise text.error("it holds a free-form surface; export it as a polygon mesh")
        elif not points and not re.fullmatch(r"[a-z_\d]*", words[0]):
            raise text.error(f"{quote(line)} is neither STL nor OBJ; export the mesh as one")
    table, triangles = np.array(points, float).reshape(-1, 3), []
    for number, face in faces:
        if min(face) < 0 or max(face) >= len(points):
            raise InputError(
                f"line {number}: the face names a vertex that is not among the file's "
                f"{len(points):,}; it is damaged, so export it again"
            )
        triangles += [face] if len(face) == 3 else _ears(face, table)
    return table[np.array(triangles, int).reshape(-1, 3)]


def _ears(face: list[int], table: RealArray) -> list[list[int]]:
    """A polygon as triangles, by cutting off corners. A fan would fill a concave one."""
    face, triangles = list(face), []
    with np.errstate(all="ignore"):
        points = table[face] - table[face[0]]
        normal = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0)
        while len(face) > 3:
            points, tip = table[face], 1
            for corner in range(len(face)):
                ear = points[[corner - 1, corner, (corner + 1) % len(face)]]
                edges = np.roll(ear, -1, axis=0) - ear
                sides = ((points[:, None] - ear) * np.cross(normal, edges)).sum(axis=-1)
                is_other = ~(points[:, None] == ear).all(axis=2).any(axis=1)
                is_convex = np.cross(edges[0], edges[1]) @ normal > 0
                if is_convex and not (sides[is_other] >= 0).all(axis=1).any():
                    tip = corner
                    break
            triangles.append([face[tip - 1], face[tip], face[(tip + 1) % len(face)]])
            del face[tip]
    return [*triangles, face]
