"""A box as triangles, and the files that hold them."""

import itertools
import struct

import numpy as np

CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)


def box_triangles(size):
    return (CORNERS * size)[np.concatenate([SIDES[:, [0, 1, 2]], SIDES[:, [0, 2, 3]]])]


def binary_stl(triangles, header=b"solid made by a CAD program"):
    facets = (struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in triangles)
    return header.ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)


def text_stl(triangles):
    lines = ["solid box"]
    for triangle in triangles:
        corners = [f"      vertex {x:e} {y:e} {z:e}" for x, y, z in triangle]
        lines += ["  facet normal 0 0 0", "    outer loop", *corners, "    endloop", "  endfacet"]
    return "\n".join([*lines, "endsolid box", ""])


def box_obj(size):
    lines = ["# a box", "mtllib box.mtl", "o box"]
    lines += [f"v {x} {y} {z}" for x, y, z in CORNERS * size]
    lines += ["vn 0 0 1", "s off"] + [
        "f " + " ".join(f"{n + 1}//1" for n in side) for side in SIDES
    ]
    return "\n".join([*lines, ""])
