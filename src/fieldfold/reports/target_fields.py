"""A radar target's scattering matrix on a grid, from which the page draws any cut."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from fieldfold.arrays import RealArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.coverage import common_coverage
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions, equiangular_grid, resolving_step
from fieldfold.fields.targets.sample_order import canonical_scattering
from fieldfold.fields.targets.scatter_samples import (
    CIRCULAR_BASIS,
    LINEAR_BASIS,
    POLARISATION_NAMES,
    BistaticSamples,
)
from fieldfold.metrics.targets.target_images import Target, band_of
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.plots.target_views import entry_label
from fieldfold.reports.field_forms import Form, grid_form
from fieldfold.reports.model_band import MAX_NUMBERS, rational_factors
from fieldfold.reports.packing import PackedNumbers, parts, rounding_for, rounding_steps
from fieldfold.reports.pattern_drawings import CREST_FACTOR, even_mesh
from fieldfold.waves.targets.patch_basis import PatchBasis

_MAX_STOPS = 101
_SPHERE_SAMPLES, _PATCH_SAMPLES, _STENCIL = 3, 10, 16
"""Samples to the shortest period, and the nodes of the interpolation along each axis. Towards the
edge of a patch fewer nodes can be used, so it needs more samples."""
_FEWEST_RINGS = 16
_RCS = {"rcs": 10 * math.log10(4 * math.pi)}


def target_views(
    target: Target, first: float, numbers: PackedNumbers
) -> tuple[RealArray, list[dict[str, Any]], dict[str, Any] | None]:
    """The slider's frequencies, which include the `first`; a view of each; and a model's band.

    Raises:
        InputError: if samples lie on no grid.
    """
    if isinstance(target, ScatterModel):
        return _of_model(target, first, numbers)
    samples = canonical_scattering(target, regrid=True)
    if not samples.is_grid:
        raise InputError("its directions lie on no cuts; compress it, and report on the model")
    stops = _stops(samples, first, 2 * len(samples.polarisations) * samples.positions.count)
    index = [_index_of(samples.frequency, hertz, n) for n, hertz in enumerate(stops)]
    entries = samples.entries[index, 0][:, samples.measured_entries]
    form = grid_form(samples.theta, samples.phi, samples.coverage)
    # Samples may be too far apart for their phase, so nothing is shown between them.
    form |= _entries(samples.polarisations, samples.basis, has_phase=not samples.defect)
    form |= {"stencil": 1, "isSampled": True}
    if isinstance(samples, BistaticSamples):
        incidence = [float(samples.incidence_theta_deg[0]), float(samples.incidence_phi_deg[0])]
        form |= {"parity": -1, "incidence": incidence}
    theta, phi = (
        angles[spread_indices(len(angles), 120)].round(7).tolist()
        for angles in (samples.theta, samples.phi)
    )
    mesh = even_mesh(samples.coverage, (1.0, 1.0)) | {"theta": theta, "phi": phi}
    return stops, _views(parts(entries), form, mesh, numbers, np.zeros(len(stops))), None


def _index_of(held: RealArray, hertz: float, place: int) -> int:
    return place if math.isnan(hertz) else int(abs(held - hertz).argmin())


def _stops(target: Target, first: float, size: int) -> RealArray:
    """As many frequencies as a page can hold, with `size` numbers at each."""
    count = int(np.clip(MAX_NUMBERS // max(size, 1), 1, _MAX_STOPS))
    if math.isnan(first):
        return target.frequency[:count]
    band = np.unique(band_of(target))
    stops = band[spread_indices(len(band), count)] if count > 1 else band[:0]
    return np.union1d(stops[abs(stops - first) > 1e-9 * first], first)


def _views(
    rows: RealArray, form: Form, mesh: dict[str, Any], numbers: PackedNumbers, errors: RealArray
) -> list[dict[str, Any]]:
    """A view of each of the `rows` (F, N), whose relative `errors` are (F,)."""
    steps = rounding_steps(rows, rounding_for(errors.min()))
    return [
        _view(mesh, np.nansum(row**2) / max(np.isfinite(row).sum(), 1), error)
        | {"form": form, "numbers": numbers.add(row[None], step, is_smooth=True)}
        for row, step, error in zip(rows, steps, errors, strict=True)
    ]


def _view(mesh: dict[str, Any], mean_square: float, error: float) -> dict[str, Any]:
    """`mean_square` is that of the entries' real and imaginary parts, and `error` is relative."""
    size = CREST_FACTOR * max(error, rounding_for(error)) * np.sqrt(2 * mean_square)
    return {"mesh": mesh, "scales": _RCS, "error": float(f"{size:.4g}")}


def _of_model(
    model: ScatterModel, first: float, numbers: PackedNumbers
) -> tuple[RealArray, list[dict[str, Any]], dict[str, Any] | None]:
    degree, basis = model.degree * (1 + model.is_bistatic), model.code.basis
    if isinstance(basis, PatchBasis):
        grid = basis.spanning(math.tau / max(_PATCH_SAMPLES * degree, 2 * _FEWEST_RINGS))
    else:
        rings = max(math.ceil(_SPHERE_SAMPLES * degree / 2), _FEWEST_RINGS)
        grid = Positions(*equiangular_grid(math.pi / rings), True, None)
    coverage = common_coverage([model.coverage, model.incidence_coverage])
    form = grid_form(grid.theta, grid.phi, coverage) | {"stencil": _STENCIL}
    form |= _entries(model.polarisations, LINEAR_BASIS, has_phase=True)
    mesh = even_mesh(coverage, (resolving_step(2 * degree),) * 2)
    factors, size = model.code.tensor.factors, 2 * len(model.polarisations) * grid.count

    def entries(hertz: RealArray) -> Any:
        values = model.code.monostatic(hertz, grid)[:, np.array(model.code.measured)]
        return values.reshape(len(hertz), -1)

    if factors.rank * size > MAX_NUMBERS:
        stops = _stops(model, first, size)
        rows = parts(entries(stops))
        return stops, _views(rows, form, mesh, numbers, model.accuracy.at(stops)), None
    # The matrix is linear in the factors, so its values at R frequencies give the R patterns.
    at_data = factors(model.frequency)
    shares = abs(at_data / np.linalg.norm(at_data, axis=1, keepdims=True)).max(axis=0)
    picks = np.sort(scipy.linalg.qr(at_data.T, mode="r", pivoting=True)[1][: factors.rank])
    vectors = np.linalg.pinv(at_data[picks]) @ entries(model.frequency[picks])
    patterns, vectors = parts(vectors), np.nan_to_num(vectors)
    errors = rounding_for(model.tolerance) / np.sqrt(factors.rank) / np.maximum(shares, 1e-3)
    band = rational_factors(factors, numbers) | {"form": form, "ends": model.band}
    band["patterns"] = numbers.add(patterns, rounding_steps(patterns, errors), is_smooth=True)
    stops = _stops(model, first, 1)
    at_stops = factors(stops)
    squares = ((at_stops @ (vectors @ vectors.conj().T)) * at_stops.conj()).sum(axis=1).real / size
    pairs = zip(squares, model.accuracy.at(stops), strict=True)
    return stops, [_view(mesh, *pair) for pair in pairs], band


def _entries(held: tuple[str, ...], basis: str, *, has_phase: bool) -> Form:
    """Each entry that can be shown, as weights on those that are `held`."""
    weights = dict(zip(held, np.eye(len(held), dtype=complex), strict=True))
    if has_phase and len(held) == 4:
        is_linear = basis == LINEAR_BASIS
        change = CIRCULAR if is_linear else CIRCULAR.conj().T
        names = POLARISATION_NAMES[CIRCULAR_BASIS if is_linear else LINEAR_BASIS]
        weights |= dict(zip(names, np.kron(change, change), strict=True))
    entries = {
        name: {"label": entry_label(name), "weights": np.column_stack([w.real, w.imag]).tolist()}
        for name, w in weights.items()
    }
    return {"entries": entries, "components": list(entries), "columns": held, "hasPhase": has_phase}
