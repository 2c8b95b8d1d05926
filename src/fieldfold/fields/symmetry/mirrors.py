"""The mirror planes xz and yz.

For a plane at the azimuth a, with the parity s = +1 (a magnetic wall) or -1 (an electric wall),

    E_theta(theta, 2a - phi) = s E_theta(theta, phi),
    E_phi(theta, 2a - phi) = -s E_phi(theta, phi).

So E_phi vanishes on a magnetic wall, and E_theta on an electric one. E_r and H_phi go as E_theta.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.symmetry.cuts import (
    SAME_AZIMUTH,
    TOLERANCE,
    Cuts,
    NotShownError,
    columns_at,
)
from fieldfold.fields.symmetry.poles import require_smooth_poles

_AZIMUTHS = {"xz": 0.0, "yz": math.pi / 2}
_LIKE_E_THETA = ("e_theta", "e_r", "h_phi")
_WIDEST_GAP = math.pi / 2
"""That between the two principal cuts, which are the fewest that span a quadrant."""


@dataclass(frozen=True)
class _Mirror:
    plane: str
    parity: int

    def __str__(self) -> str:
        return f"{self.plane} ({'E_phi' if self.parity > 0 else 'E_theta'} vanishes on it)"

    def images(self, phi: RealArray) -> RealArray:
        return (2 * _AZIMUTHS[self.plane] - phi) % math.tau

    def sign(self, component: str) -> int:
        return self.parity if component in _LIKE_E_THETA else -self.parity


def fill_by_mirrors(cuts: Cuts) -> tuple[SphereSamples, str]:
    """The cuts with their images in as few planes as complete the circle, and the planes' names.

    Raises:
        NotShownError: if no plane or pair of planes both holds and completes the circle.
    """
    mirrors, reasons = [], []
    for plane in _AZIMUTHS:
        try:
            mirrors.append(_mirror_in(cuts, plane))
        except NotShownError as reason:
            reasons.append(str(reason))
    for chosen in [[mirror] for mirror in mirrors] + [mirrors] * (len(mirrors) == 2):
        if not _completes_circle(cuts, chosen):
            if len(mirrors) == 1:
                reasons.append(f"the cuts do not span one side of the {chosen[0].plane} plane")
            continue
        try:
            filled = _reflected(cuts, chosen)
        except NotShownError as reason:
            reasons.append(str(reason))
            continue
        if np.count_nonzero(filled.measured) > np.count_nonzero(cuts.samples.measured):
            planes = " and ".join(map(str, chosen))
            return filled, f"the mirror plane{'s' * (len(chosen) > 1)} {planes}"
    raise NotShownError("; ".join(dict.fromkeys(reasons)) or "they add no azimuth")


def _halves(cuts: Cuts, plane: str) -> RealArray:
    """The azimuths of the measured half-planes, of the two that make up `plane`."""
    halves = _AZIMUTHS[plane] + np.array([0, math.pi])
    return halves[columns_at(cuts.azimuths, halves) >= 0]


def _mirror_in(cuts: Cuts, plane: str) -> _Mirror:
    if not len(halves := _halves(cuts, plane)):
        raise NotShownError(f"no cut lies in the {plane} plane")
    on_plane = cuts.field[..., columns_at(cuts.samples.phi, halves)]
    e_theta, e_phi = cuts.misfit(on_plane[:, 0]), cuts.misfit(on_plane[:, 1])
    if max(e_theta.max(), e_phi.max()) <= TOLERANCE:
        raise NotShownError(f"the whole field vanishes on the {plane} plane, which hides its sign")
    cuts.require_small(
        min(e_theta, e_phi, key=np.max),
        f"on the {plane} plane the weaker of E_theta and E_phi differs from zero",
    )
    return _Mirror(plane, 1 if e_phi.max() < e_theta.max() else -1)


def _with_images(phi: RealArray, mirrors: list[_Mirror]) -> RealArray:
    for mirror in mirrors:
        phi = np.concatenate([phi, mirror.images(phi)])
    return phi


def _completes_circle(cuts: Cuts, mirrors: list[_Mirror]) -> bool:
    if len(mirrors) == 1 and len(_halves(cuts, mirrors[0].plane)) < 2:
        return False
    phi = np.sort(_with_images(cuts.azimuths, mirrors))
    return bool(np.diff(phi, append=phi[0] + math.tau).max() <= _WIDEST_GAP + SAME_AZIMUTH)


def _reflected(cuts: Cuts, mirrors: list[_Mirror]) -> SphereSamples:
    filled = cuts.widened(_with_images(cuts.samples.phi, mirrors))
    for mirror in mirrors:
        source = columns_at(filled.phi, mirror.images(filled.phi))
        off_plane = source != np.arange(len(source))
        departures = []
        for name, values in filled.components.items():
            image = mirror.sign(name) * values[..., source]
            if name in ("e_theta", "e_phi"):
                # The poles agree by themselves, and would dilute the evidence.
                departures.append((values - image)[:, ~cuts.is_pole][..., off_plane] / 2)
            np.copyto(values, image, where=np.isnan(values))
        cuts.require_small(
            cuts.misfit(np.stack(departures, axis=1)),
            f"the cuts differ from their images in the {mirror.plane} plane",
        )
    if len(mirrors) == 2:
        require_smooth_poles(cuts, is_even=mirrors[0].parity != mirrors[1].parity)
    return filled
