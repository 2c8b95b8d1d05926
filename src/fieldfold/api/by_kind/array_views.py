"""What `info` and `report` do for an array."""

from numpy.typing import ArrayLike

from fieldfold.api.by_kind.array_inputs import as_model, frequencies_for
from fieldfold.arrays import spread_indices
from fieldfold.errors import FieldfoldError, InputError, OutputWarning, warn
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.metrics.array_figures import beam_figures, coupling_figures
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.parameters import option
from fieldfold.reports import beam_former
from fieldfold.reports.array_facts import choice_facts, port_facts
from fieldfold.reports.facts import Facts, facts_of

_QUICK_FREQUENCIES, _QUICK_PATTERNS = 7, 200
"""Unasked, `info` gives an array's figures at the first number of frequencies, or at fewer if all
ports' patterns together would be more than the second."""
_OF_THE_FILE = ("file", "format", "bytes", "format_version", "raw_bytes", "ratio", "solves")


def choice_as_facts(of_array: Facts, driven: DrivenArray) -> Facts:
    """The facts about a port or a beam, with those about its array's file and ports."""
    kept = {key: of_array[key] for key in _OF_THE_FILE if key in of_array}
    beam = {"beam": choice_facts(driven)}
    return kept | facts_of(driven.field) | kept | port_facts(driven.array) | beam


def array_figures(
    array: Array, driven: DrivenArray | None, frequency: ArrayLike | None, count: int | str | None
) -> Facts:
    """The figures of the array or of a beam, at as many frequencies as `count` asks of `info`.

    Raises:
        InputError: with the reason if there are none, which may be that they would be slow.
    """
    if count is None and isinstance(array, ArraySamples) and array.is_lazy:
        raise InputError(f"they need every port to be read; ask with {option('figures', 1)}")
    if count is None and frequency is None:
        count = min(_QUICK_FREQUENCIES, max(1, _QUICK_PATTERNS // len(array)))
    hertz = frequencies_for(array, frequency, count if isinstance(count, int) else None)
    return coupling_figures(array, hertz) if driven is None else beam_figures(driven, hertz)


def page_section(driven: DrivenArray, frequency: ArrayLike | None) -> Facts | None:
    """The data with which a report picks a port or steers; None, with a warning, if it cannot."""
    try:
        hertz = frequencies_for(driven.array, frequency, beam_former.MAX_FREQUENCIES)
        model = as_model(driven.array, hertz)
        if not (count := beam_former.frequency_count(model)):
            raise InputError("the patterns of all its ports are too large for a browser")
    except FieldfoldError as error:
        warn(OutputWarning, f"the page shows only {driven.title}, and cannot steer ({error})")
        return None
    hertz = hertz[[len(hertz) // 2] if count == 1 else spread_indices(len(hertz), count)]
    subject = f"In full: {driven.title}"
    return beam_former.beam_former(model, hertz, driven) | {"subject": subject}
