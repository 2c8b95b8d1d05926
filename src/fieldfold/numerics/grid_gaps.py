"""Missing values on a grid: which of them leave a hole, and smooth values in their place."""

import numpy as np

from fieldfold.arrays import BoolArray, RealArray

_DEPTH = 8
"""In steps. Deeper in a hole the nearest value will do, for a spline outside no longer feels it."""


def _neighbours(shape: tuple[int, ...], axis: int, is_closed: bool) -> np.ndarray:
    """(2, size) the flat places of the nodes before and after each; -1 beyond an open end."""
    places = np.arange(np.prod(shape)).reshape(shape)
    pair = np.array([np.roll(places, shift, axis) for shift in (1, -1)])
    if not is_closed:
        before, after = np.moveaxis(pair, axis + 1, 1)
        before[0] = after[-1] = -1
    return pair.reshape(2, -1)


def in_holes(missing: BoolArray, axes: dict[int, bool]) -> BoolArray:
    """The missing nodes that are too far from known ones to be interpolated.

    Args:
        axes: those along which values are interpolated, and whether each is a closed circle. Along
            one axis a node needs both its neighbours. With two axes it needs one of the four.
    """
    if not axes:
        return missing
    around = np.concatenate([_neighbours(missing.shape, *each) for each in axes.items()])
    lacks = np.append(missing, True)[around]
    cores = missing.ravel() & (lacks.any(axis=0) if len(axes) == 1 else lacks.all(axis=0))
    is_beside = np.append(cores, False)[around].any(axis=0)
    return missing & (cores | is_beside).reshape(missing.shape)


def filled(values: RealArray, axes: dict[int, bool]) -> RealArray:
    """`values` with those in place of NaN that bend least along the `axes` of `in_holes`."""
    from scipy.ndimage import distance_transform_edt
    from scipy.sparse import csr_array, eye_array, vstack
    from scipy.sparse.linalg import spsolve

    depth, nearest = distance_transform_edt(np.isnan(values), return_indices=True)
    result = values[tuple(nearest)].ravel()
    free = np.flatnonzero((depth > 0) & (depth <= _DEPTH))
    if not (axes and len(free)):
        return result.reshape(values.shape)
    differences = []
    for each in axes.items():
        around = _neighbours(values.shape, *each)
        inner = np.flatnonzero((around >= 0).all(axis=0))
        columns = np.column_stack([inner, *around[:, inner]]).ravel()
        entries = np.tile([-2.0, 1, 1], len(inner)), columns, 3 * np.arange(len(inner) + 1)
        differences.append(csr_array(entries, (len(inner), values.size)))
    bends = vstack(differences, format="csc")
    own = bends[:, free]
    # A cut with one known value leaves its slope free, which the small ridge settles.
    normal = (own.T @ own + 1e-9 * eye_array(len(free))).tocsc()
    result[free] -= spsolve(normal, own.T @ (bends @ result))
    return result.reshape(values.shape)
