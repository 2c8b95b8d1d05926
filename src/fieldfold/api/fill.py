"""Completing a sparse scan: the twin of `fieldfold fill`."""

import math
from numbers import Integral, Real
from typing import Any

from fieldfold.api.scan_files import check_samples_output, planar_scan
from fieldfold.api.sources import Source, name_of, opened
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats import write
from fieldfold.measurement.planar.checks import naming, require_spread, require_usable
from fieldfold.measurement.planar.fill.filled_scan import (
    FilledScan,
    fill_by_paper,
    fill_learned,
    fill_sphere,
)
from fieldfold.measurement.planar.fill.fuchs import ALPHA_RULES, WEIGHTINGS, Settings
from fieldfold.measurement.planar.fill.layout import Layout, output_layout
from fieldfold.progress import report

METHODS = ("default", "spline", "nuclear", "combined")
_ALIASES = {"tps": "spline", "paper": "combined"}


def fill(
    scan: Source,
    output: PathLike | None = None,
    *,
    method: str = "default",
    like: Source | None = None,
    step: float | None = None,
    snr: float | None = None,
    suggest: int = 0,
    alpha: float | str | None = None,
    weighting: str | None = None,
    polar: bool = False,
    cylinder: float | None = None,
    seed: int = 0,
    overwrite: bool = True,
    **reading: Any,
) -> FilledScan | SphereSamples:
    """Complete a planar scan, and write the result if `output` is given.

    A grid or a list with NaN for what was not measured has its gaps filled. Scattered points, or a
    whole grid with a step above half a wavelength, give a grid that `propagate` takes.

    Args:
        method: "default" learns a model of the field and gives error bars. "spline", "nuclear" and
            "combined" are the thin plate spline, the least nuclear norm and their combination;
            these also complete `SphereSamples` on a grid.
        like: a planar scan or its path, at whose positions the field is wanted.
        step: in metres, for a grid over the scan's area.
        snr: the peak over the RMS noise, in dB. With it, measured values are denoised as well;
            without, they are kept as they are.
        suggest: how many `next_points` to choose.
        alpha: for "combined": "cv" (cross-validation, the default), "lcurve" or a number.
        weighting: for "combined": the spline's "amplitude" (the default) or its "inverse".
        polar: the positions are rings and spokes about x = y = 0.
        cylinder: the radius in metres of a cylinder round which x is the arc length.
        seed: for the choice of the samples that are held out.
        reading: the options of `read`.

    Example:
        >>> filled = fill("sparse.csv", suggest=20)  # doctest: +SKIP
        >>> filled.e_x, filled.e_x_error, filled.next_points  # doctest: +SKIP
    """
    settings = _settings(method, alpha, weighting, snr)
    _check_options(settings.method, like, step, suggest, polar, cylinder, seed)
    check_samples_output(output, overwrite)
    report("reading")
    data = opened(scan, **reading)
    template = None if like is None else Layout.of(planar_scan(opened(like), name_of(like)))
    result: FilledScan | SphereSamples
    if isinstance(data, SphereSamples):
        with naming(name_of(scan)):
            if settings.method == "default":
                raise InputError(
                    "it holds samples on a sphere, and the default method is for planes; use "
                    "recover, or give --method spline, nuclear or combined"
                )
            if polar or any(given is not None for given in (like, step, cylinder)):
                raise InputError("on a sphere, leave out --like, --step, --polar and --cylinder")
            result = fill_sphere(data, settings, seed)
    else:
        data = planar_scan(data, name_of(scan))
        check_samples_output(output, overwrite, PlaneSamples)
        with naming(name_of(scan)):
            require_usable(data)
            require_spread(data, Layout.of(data).points, data.components)
            layout = None if polar else template or output_layout(data, step)
            if layout is not None and settings.method == "default":
                result = fill_learned(
                    data, layout, noise=settings.noise, suggest=suggest, seed=seed
                )
            else:
                result = fill_by_paper(data, layout, settings, cylinder, seed)
    if output is not None:
        report("writing")
        write(result, output, overwrite=overwrite)
    return result


def _settings(
    method: str, alpha: float | str | None, weighting: str | None, snr: float | None
) -> Settings:
    if (method := _ALIASES.get(method, method)) not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if method != "combined" and (alpha is not None or weighting is not None):
        raise InputError("--alpha and --weighting are only for --method combined")
    if weighting is not None and weighting not in WEIGHTINGS:
        raise InputError(f"--weighting must be {' or '.join(WEIGHTINGS)}, not {weighting!r}")
    if not (alpha is None or alpha in ALPHA_RULES or _is_positive(alpha)):
        raise InputError(f"--alpha must be cv, lcurve or a number above zero, not {alpha!r}")
    if snr is not None and not _is_positive(snr):
        raise InputError(
            f"--snr is the peak over the noise in dB, above zero, like 50; not {snr!r}"
        )
    if snr is not None and method == "spline":
        raise InputError("the spline passes through every sample, so leave out --snr")
    noise = 0.0 if snr is None else 10 ** (-snr / 20)
    return Settings(method, weighting or WEIGHTINGS[0], alpha or ALPHA_RULES[0], noise)


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def _check_options(
    method: str,
    like: Source | None,
    step: float | None,
    suggest: int,
    polar: bool,
    cylinder: float | None,
    seed: int,
) -> None:
    for flag, length in (("--step", step), ("--cylinder", cylinder)):
        if length is not None and not _is_positive(length):
            raise InputError(f"{flag} must be a length above zero, not {length!r}")
    for flag, count in (("--suggest", suggest), ("--seed", seed)):
        if not isinstance(count, Integral) or count < 0:
            raise InputError(f"{flag} must be a whole number from 0 up, not {count!r}")
    if (like is not None) + (step is not None) + polar > 1 or (polar and cylinder is not None):
        raise InputError("--like, --step and --polar each set the positions; give one of them")
    if method == "default" and (polar or cylinder is not None):
        raise InputError(
            "--polar and --cylinder are for --method spline, nuclear or combined; the default "
            "method takes any positions on a plane without them, and no cylinder"
        )
    if method != "default" and suggest:
        raise InputError("--suggest needs the error bars of the default method")
