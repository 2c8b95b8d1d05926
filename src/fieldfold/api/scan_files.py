"""The inputs and outputs that `fill` and `propagate` share."""

from fieldfold.api.sources import Data
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, check_output
from fieldfold.formats.catalogue import output_format
from fieldfold.formats.interface import ON_PLANE, ON_SPHERE


def planar_scan(data: Data, name: str) -> PlaneSamples:
    """`data`, if it is a planar scan."""
    if not isinstance(data, PlaneSamples):
        raise InputError(
            f"{name}: it is not a planar scan; give a file with x, y and e_x or e_y on one plane"
        )
    return data


def check_samples_output(
    output: PathLike | None, overwrite: bool, kind: type[PlaneSamples | SphereSamples] | None = None
) -> None:
    """Refuse, before the work, an output that cannot take samples of this `kind`."""
    if output is None:
        return
    output_format(output, ON_PLANE if kind is PlaneSamples else ON_SPHERE)
    check_output(output, overwrite=overwrite)
