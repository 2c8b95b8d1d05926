"""The fit of Corre et al.: least squares on the truncated basis, their (5)."""

import math

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.spatial import KDTree

from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.measurement.surfaces.channel_matrix import ChannelMatrix
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.current_fit import CurrentFit, Unexplained
from fieldfold.measurement.surfaces.radiation_matrix import LINEAR
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.numerics.operators import squared_norm
from fieldfold.parameters import option


def fit_modes(channel: Channel, basis: Basis) -> tuple[CurrentFit, Unexplained]:
    """The currents whose modes best match a channel of E_theta and E_phi."""
    (block,), at, values = basis.blocks, channel.positions, channel.values
    if len(values) <= basis.order:
        raise InputError(
            f"{len(values):,} values are too few for {basis.order:,} modes; measure more, narrow "
            f"{option('mode_cutoff')}, or take the default method"
        )
    wavenumber = WAVENUMBER_PER_HERTZ * basis.frequency
    rooftops = Rooftops.of(basis.surfaces[0], basis.cell)
    emitters, shapes, dense = rooftops.emitters(), rooftops.shapes(), channel.at(basis.positions)
    # Theta_hat is part of a position's identity, since it turns with phi at a pole.
    measured, offered = (
        np.hstack([*unit_vectors(each.theta, each.phi)[:2]]) for each in (at, basis)
    )
    distance, nearest = KDTree(offered).query(measured)
    if distance.max() < 1e-9:
        modes = block.vectors[np.concatenate([nearest, nearest + len(offered)])]
    else:
        currents = rooftops.matrix(wavenumber, basis.positions).conj().T @ block.vectors
        modes = rooftops.matrix(wavenumber, at) @ (currents / block.values**2)
    span, triangle = qr(modes[channel.measured], mode="economic")
    projection = span.conj().T @ values
    amplitudes = solve_triangular(triangle, projection)
    # What the modes leave is noise to them, which the fit magnifies over the basis' directions.
    noise = squared_norm(values - span @ projection) / (len(values) - basis.order)
    gain = squared_norm(solve_triangular(triangle, np.eye(basis.order)))
    error = math.sqrt(noise * (gain + len(block.vectors)) / squared_norm(amplitudes))
    at_points = (
        ChannelMatrix(dense, emitters)
        .operator(np.ones(len(emitters)))
        .adjoint(block.vectors @ (amplitudes / block.values**2))
    )
    moments = emitters.moments(shapes @ (at_points @ shapes), LINEAR)
    unexplained = math.sqrt(noise * len(values) / squared_norm(values))
    return CurrentFit(emitters.points, moments, error), Unexplained(
        channel.frequency, min(unexplained, 1)
    )
