"""The default method: low rank over frequency, rational, quantised and entropy coded."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.band import Band
from fieldfold.compression.draft import Draft
from fieldfold.compression.gaps import frequency_gaps
from fieldfold.compression.quantiser import Quantiser
from fieldfold.compression.verification import unverified_model
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.aaa import Rational
from fieldfold.progress import report


def default_model(
    draft: Draft, *, goal: float | None = None, known: tuple[float, Rational] | None = None
) -> FieldModel:
    """Code a draft, whose coefficients are used up, to its tolerance or a tighter `goal`.

    `known` is a delay and a denominator that have been checked already.
    """
    report("fitting the frequency response")
    frequency, goal = draft.inputs.frequency, goal or draft.tolerance
    allowed = draft.allowed(goal)
    band = Band(frequency, draft.fit.coefficients, allowed, known)
    quantiser = Quantiser(band, draft.fit.modes, allowed)
    code, errors = quantiser.code(allowed, rounds=6)
    report("measuring the error")
    model = unverified_model(draft, code, "default")
    model = _within_goal(model, errors / draft.fit.level, quantiser, draft, goal)
    gaps = frequency_gaps(frequency, band.fit.rational, band.doubt, draft.tolerance)
    return replace(model, gaps=gaps)


def _within_goal(
    model: FieldModel, coded: RealArray, quantiser: Quantiser, draft: Draft, goal: float
) -> FieldModel:
    """Adjust each frequency's allowance until the error at the samples just meets the goal.

    The quantiser works on coefficients, which weight all directions alike. The samples do not.
    """
    inputs, level, goal, best = draft.inputs, draft.fit.level, goal**2, None
    for attempt in range(14):
        measured = inputs.errors(model) ** 2
        if measured.max() <= goal:
            best = model
        if best is not None and (attempt >= 2 or (best is model and measured.max() > 0.96 * goal)):
            break
        margin = 0.01 * 2**attempt if best is None else 0.01
        room = coded**2 + (goal - measured) / np.maximum(1, measured / goal)
        room = np.maximum(room, coded**2 / 16) * max(1 - margin, 0.5)
        code, errors = quantiser.code(np.sqrt(room) * level, rounds=3 if attempt < 2 else 1)
        model, coded = replace(model, code=code), errors / level
    return best or model
