"""One damaged file, and what reading it does."""

import traceback
import warnings

from fuzzing.mutations import mutated

import fieldfold as ff

_SMALL_DEGREE = 60
"""Above this, a sound model takes seconds to evaluate, which is no fault."""


def mutated_case(seed, folder, random):
    """The path of a copy of `seed` with one to three changes."""
    content = seed.content
    for _ in range(random.choice([1, 1, 2, 3])):
        content = mutated(content, random)
    return seed.write(folder, content)


def fault_of(seed, path, *, detect):
    """The traceback of what is wrong in reading the file; empty if nothing is."""
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", ff.FieldfoldWarning)
        try:
            if seed.read is not None:
                seed.read(path)
            else:
                _use(ff.read(path, format=None if detect else seed.format))
        except ff.FieldfoldError as error:
            return traceback.format_exc() if isinstance(error.__context__, MemoryError) else ""
        except Exception:
            return traceback.format_exc()
    return ""


def _use(data):
    """Go on to what is read or decoded only when it is needed."""
    if isinstance(data, ff.ArraySamples):
        list(data)
    if not hasattr(data, "to_bytes"):
        return
    type(data).from_bytes(data.to_bytes())
    if len(data.frequency) > 10_000 or getattr(data, "degree", 0) > _SMALL_DEGREE:
        return
    ff.info(data, figures="none")
    between = (data.frequency[0] + 2 * data.frequency[-1]) / 3
    ff.evaluate(data, frequency=[between], theta=[0.3, 1.0], phi=[0.0, 2.0])
