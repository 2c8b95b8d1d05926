"""The `output` of a verb: checks before the work, and writing after it."""

import json
import math
from pathlib import Path
from typing import Any

from fieldfold import progress
from fieldfold.api.options.shared import Writing
from fieldfold.errors import InputError
from fieldfold.files import PathLike, open_output
from fieldfold.formats import write
from fieldfold.formats.catalogue import output_format


def check_extension(output: PathLike | None, subject: str, *extensions: str) -> None:
    """Refuse a name that has none of the `extensions`. `subject` is like "a model"."""
    if output is not None and Path(output).suffix.lower() not in extensions:
        raise InputError(f"{output}: the name of {subject} must end in {extensions[0]}")


def check_format_holds(output: PathLike | None, content: str) -> None:
    """Refuse a format that cannot hold `content`, such as `ON_PLANE`."""
    if output is not None:
        output_format(output, content)


def write_output(result: Any, options: Writing) -> None:
    """Write `result` if there is an output. A dictionary is written as JSON."""
    if options.output is None:
        return
    progress.report("writing")
    if not isinstance(result, dict):
        return write(result, options.output, overwrite=options.overwrite)
    check_extension(options.output, "this result", ".json")
    with open_output(options.output, overwrite=options.overwrite) as stream:
        stream.write(f"{to_json(result)}\n".encode())


def to_json(facts: dict[str, Any]) -> str:
    """JSON has no infinity or NaN, so they become null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(facts), indent=2)
