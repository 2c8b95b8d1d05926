"""An evenly spread subset of points."""

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import IntArray, RealArray


def farthest_points(points: RealArray, *, reach: float = 0.0, most: int | None = None) -> IntArray:
    """Take the point farthest from those taken, until none is beyond `reach` or `most` are taken.

    Corners and edges come first.
    """
    tree, distance = KDTree(points), np.full(len(points), np.inf)
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    while distance[chosen[-1]] > reach and len(chosen) <= (most or len(points)):
        centre = points[chosen[-1]]
        near = np.array(tree.query_ball_point(centre, distance[chosen[-1]]))
        distance[near] = np.minimum(distance[near], np.linalg.norm(points[near] - centre, axis=1))
        chosen.append(int(distance.argmax()))
    return np.array(chosen[:-1])
