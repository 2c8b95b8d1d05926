"""The error for a keyword that a function does not have, with the spelling that was meant."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

from fieldfold.errors import InputError
from fieldfold.parameters import flag

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Class = TypeVar("Class", bound=type)

_LEAST_LIKENESS = 0.75
"""As difflib measures it. A word of four letters with two of them exchanged has this much."""


class UnknownOptionError(InputError, TypeError):
    """A function was given a keyword that it does not have."""


def refuse_unknown(function_name: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse the first of the `given` keywords that is not `known`."""
    for name in given:
        if name not in known:
            meant = " or ".join(map(repr, _likely_meant(name.lower(), known)))
            advice = f"did you mean {meant}?" if meant else "see its help for the list"
            raise UnknownOptionError(
                f"{function_name}() has no keyword argument {name!r}; {advice}"
            )


def _likely_meant(name: str, known: Collection[str]) -> list[str]:
    """The keyword whose flag is `name`; or those that it shortens or extends; or the nearest."""
    spellings = {flag(each)[2:]: each for each in known} | {each: each for each in known}
    if name in spellings:
        return [spellings[name]]
    stem = name.removesuffix("s") or name
    by_prefix = [each for each in known if each.startswith(stem) or name.startswith(f"{each}_")]
    nearest = difflib.get_close_matches(name, spellings, 1, _LEAST_LIKENESS)
    return by_prefix or [spellings[each] for each in nearest]


def checks_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make `function` answer a misspelt keyword as a verb does."""
    parameters = inspect.signature(function).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return function
    known = [name for name in parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        refuse_unknown(function.__qualname__, keywords, known)
        return function(*arguments, **keywords)

    return checked


def methods_check_keywords(cls: Class) -> Class:
    """Apply `checks_keywords` to every public method that the class defines."""
    for name, member in list(vars(cls).items()):
        if inspect.isfunction(member) and not name.startswith("_"):
            setattr(cls, name, checks_keywords(member))
    return cls
