"""`fill`: completing a sparse scan."""

from fieldfold.api.arguments.outputs import check_format_holds, write_output
from fieldfold.api.arguments.sources import name_of, open_data, open_planar_scan
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.scanning import FillOptions
from fieldfold.errors import InputError, naming
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.interface import ON_PLANE, ON_SPHERE
from fieldfold.measurement.planar.checks import require_spread, require_usable
from fieldfold.measurement.planar.fill.filled_scan import (
    FilledScan,
    fill_by_paper,
    fill_learned,
    fill_sphere,
)
from fieldfold.measurement.planar.fill.fuchs import CompletionSettings
from fieldfold.measurement.planar.fill.layout import Layout, output_layout
from fieldfold.parameters import option, options_named


@verb(FillOptions)
def fill(options: FillOptions) -> FilledScan | SphereSamples:
    """Interpolate the missing values of a sparse planar near-field scan.

    In a grid or a list of points, the values that are NaN are filled in. Scattered points, or a
    full grid with a spacing above half a wavelength, are interpolated onto a grid that `propagate`
    accepts.

    Returns:
        A `FilledScan`, whose `e_x` and `e_y` are (F, Y, X) in V/m on a grid. The default method
        adds 95% error bars, `e_x_error` and `e_y_error`, and any suggested `next_points`. The
        measured values are kept as they are, unless `snr` is given. A grid on a sphere gives
        `SphereSamples`.

    Examples:
        >>> import fieldfold as ff
        >>> sparse = ff.datasets.planar_scan(fraction=0.2)
        >>> filled = ff.fill(ff.PlaneSamples(10e9, sparse.x, sparse.y, sparse.e_x, z=sparse.z))
        >>> exact = ff.datasets.planar_scan().e_x
        >>> bool(abs(filled.e_x - exact).max() < 0.03 * abs(exact).max())
        True
    """
    _check_options(options)
    noise = 0.0 if options.snr is None else 10 ** (-options.snr / 20)
    settings = CompletionSettings(
        options.method, options.weighting or "amplitude", options.alpha or "cv", noise
    )
    data = open_data(options.source, **options.reading())
    like = None if options.like is None else Layout.of(open_planar_scan(options.like))
    check_format_holds(options.output, ON_SPHERE if isinstance(data, SphereSamples) else ON_PLANE)
    result: FilledScan | SphereSamples
    with naming(name_of(options.source)):
        if isinstance(data, SphereSamples):
            _check_options_for_sphere(options)
            result = fill_sphere(data, settings, options.seed)
        else:
            result = _fill_plane(open_planar_scan(data), like, settings, options)
    write_output(result, options)
    return result


def _fill_plane(
    scan: PlaneSamples, like: Layout | None, settings: CompletionSettings, options: FillOptions
) -> FilledScan:
    require_usable(scan)
    require_spread(scan, Layout.of(scan).points, scan.components)
    layout = None if options.polar_grid else like or output_layout(scan, options.spacing)
    if layout is None or options.method != "default":
        return fill_by_paper(scan, layout, settings, options.cylinder, options.seed)
    return fill_learned(
        scan, layout, noise=settings.noise, suggest=options.suggest, seed=options.seed
    )


def _check_options(options: FillOptions) -> None:
    given, method = options.given().keys(), options.method
    if method != "combined" and given & {"alpha", "weighting"}:
        raise InputError(
            f"{options_named('alpha', 'weighting')} are only for {option('method', 'combined')}"
        )
    if method == "spline" and "snr" in given:
        raise InputError(f"the spline passes through every sample, so leave out {option('snr')}")
    if len(given & {"like", "spacing", "polar_grid"}) > 1 or given >= {"polar_grid", "cylinder"}:
        raise InputError(
            f"{options_named('like', 'spacing', 'polar_grid')} each set the positions; give one of "
            "them"
        )
    if method == "default" and given & {"polar_grid", "cylinder"}:
        raise InputError(
            f"{options_named('polar_grid', 'cylinder')} are for the methods spline, nuclear and "
            "combined; gaussian-process takes any positions on a plane, and no cylinder"
        )
    if method != "default" and options.suggest:
        raise InputError(f"{option('suggest')} needs the error bars of the method gaussian-process")


def _check_options_for_sphere(options: FillOptions) -> None:
    if options.method == "default":
        raise InputError(
            "it holds samples on a sphere, and the default method is for planes; use recover, or "
            f"set {option('method')} to spline, nuclear or combined"
        )
    if options.given().keys() & (for_planes := ("like", "spacing", "polar_grid", "cylinder")):
        raise InputError(f"on a sphere, leave out {options_named(*for_planes)}")
