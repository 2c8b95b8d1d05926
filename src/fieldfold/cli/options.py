"""Options that mean the same in every command."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from fieldfold.errors import InputError

Value = TypeVar("Value")
Reading = dict[str, Any]

Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="The extension picks the format.")
]
ModelOutput = Annotated[
    Path, Option("--output", "-o", metavar="M.fold", help="The model to write.")
]
Force = Annotated[bool, Option("--force", help="Replace an output that exists.")]
Degree = Annotated[
    int | None, Option(metavar="N", help="The highest degree; by default, chosen from the data.")
]
Method = Annotated[str, Option(metavar="M", help="default, or loewner for the paper's method.")]
Origin = Annotated[
    str | None,
    Option(metavar="X,Y,Z", help="Where the antenna is, if its far field is aliased by that."),
]
Angles = Annotated[
    str | None,
    Option(metavar="DEG", help="Like 0,45,90 or 0:180:2; --theta and --phi make a grid."),
]
Step = Annotated[
    str | None, Option(metavar="DEG", help="The step of a grid over the whole sphere, in degrees.")
]


def parsed(flag: str, text: str | None, parse: Callable[[str], Value]) -> Value | None:
    """The value of an option, with its name in any error."""
    try:
        return None if text is None else parse(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def reading_options(
    frequency: Annotated[
        str | None, Option(metavar="F", help="Like 5.33GHz, 1GHz,2GHz or 1GHz:2GHz:11.")
    ] = None,
    radius: Annotated[
        str | None, Option(metavar="R", help="Of a near field, like 150mm or 2m.")
    ] = None,
    format: Annotated[
        str | None, Option(metavar="NAME", help="The input's format; by default, found by content.")
    ] = None,
    conjugate: Annotated[
        bool, Option("--conjugate", help="The input's time factor is exp(-iwt).")
    ] = False,
    part: Annotated[
        str | None, Option(metavar="NAME", help="Which data set of an input that holds several.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=TITLE", help="The column of a table that holds a quantity. Repeat it."
        ),
    ] = None,
    length_unit: Annotated[
        str | None, Option(metavar="UNIT", help="For lengths in the input that have no unit.")
    ] = None,
    circular_basis: Annotated[
        str | None,
        Option(metavar="BASIS", help="theta-phi or ludwig3: what circular components come from."),
    ] = None,
    past_pole: Annotated[
        str | None,
        Option(metavar="RULE", help="continued or true-direction: the sign beyond a pole."),
    ] = None,
    band: Annotated[
        str | None,
        Option(metavar="F1:F2", help="Keep only these frequencies, like 800MHz:950MHz."),
    ] = None,
    delay: Annotated[
        str | None, Option(metavar="T", help="Take a cable's delay out of the input, like 8ns.")
    ] = None,
    ground: Annotated[
        str | None,
        Option(metavar="KIND", help="perfect or real: the antenna is over a ground at z = 0."),
    ] = None,
    symmetry: Annotated[
        bool,
        Option("--symmetry", help="The antenna is symmetric: fill in the azimuths that cuts lack."),
    ] = False,
) -> Reading:
    """The options that were given, as arguments of `read`."""
    from fieldfold.fields.restating import Restatement
    from fieldfold.fields.units import parse_frequencies, parse_radius

    reading = {
        "frequency": parsed("--frequency", frequency, parse_frequencies),
        "radius": parsed("--radius", radius, parse_radius),
        "format": format,
        "conjugate": conjugate or None,
        "part": part,
        "columns": _column_titles(columns) if columns else None,
        "length_unit": length_unit,
        "circular_basis": circular_basis,
        "past_pole": past_pole,
    }
    reading |= Restatement.of(band=band, delay=delay, ground=ground, symmetry=symmetry).as_options()
    return {name: value for name, value in reading.items() if value is not None}


def _column_titles(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--columns: write NAME=TITLE, like theta_deg=Elevation, not {pair!r}")
    return {name.strip(): title for name, _, title in (pair.partition("=") for pair in pairs)}
