"""Why a sound export cannot be read, where several vendors' readers give the same reason."""

UPRIGHT_PLANE = (
    "its points lie on no plane of constant z, the only kind of plane that is read; "
    "turn the model or the coordinate system so that they do"
)


def is_upright(x_count: float, y_count: float, z_count: float) -> bool:
    """Whether a Cartesian grid with these counts extends along z, but not along both x and y."""
    return z_count > 1 and min(x_count, y_count) == 1
