"""How an option is declared, and how a class of options becomes a Python function."""

import dataclasses
import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import MISSING, dataclass
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, dataclass_transform

from fieldfold import parameters
from fieldfold.errors import InputError, naming
from fieldfold.keywords import refuse_unknown

Parsed = TypeVar("Parsed")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
Settings = TypeVar("Settings", bound="Options")


class OrText(Generic[Parsed]):
    """For type checkers: the caller may give a text with a unit, and the verb gets the number."""

    if TYPE_CHECKING:

        def __get__(self, options: object, owner: type) -> Parsed: ...
        def __set__(self, options: object, value: Parsed | str) -> None: ...


@dataclass(frozen=True)
class ValueType:
    """What an option holds, such as a length or a file.

    Attributes:
        metavar: stands for the value in a command's help.
        parse: turns what the caller gave into what the verb gets.
        command_type: the type that the command line reads; None if only Python has the option.
        is_valid, requirement: a test of the parsed value, and the words for what it demands.
        unit: that of a number that Python gives, for the docstring.
    """

    metavar: str | None
    parse: Callable[[Any], Any] = lambda value: value
    command_type: Any = str
    is_valid: Callable[[Any], bool] = lambda value: True
    requirement: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Option:
    """All that is known about one option.

    Attributes:
        help: whole sentences, for the docstring and the command. Another option's name in
            backticks becomes its flag in the command, which leaves out all from "In Python," on.
        default: MISSING if Python requires the option.
        formerly: a released name that still works, but that no help shows.
        is_required: whether the command requires the option although Python does not.
        is_argument: whether the command takes it by position.
        heading: the group in the command's help.
    """

    value_type: ValueType
    help: str
    default: Any = None
    formerly: str | None = None
    is_required: bool = False
    is_argument: bool = False
    heading: str | None = None

    @property
    def python_help(self) -> str:
        """The help for the docstring, with the unit of a number."""
        unit = self.value_type.unit
        return f"{self.help} Numbers are {unit}." if unit else self.help

    @property
    def command_help(self) -> str:
        """The help for the command, with flags in place of names."""
        shown = self.help.partition(" In Python, ")[0]
        return re.sub(r"`(\w+)`", lambda match: parameters.flag(match[1]), shown)

    def parse(self, name: str, given: Any) -> Any:
        """The value in SI units, or an InputError that names the option."""
        if given is None or given is MISSING:
            return given
        with naming(parameters.option(name)):
            value = self.value_type.parse(given)
        if not self.value_type.is_valid(value):
            requirement = self.value_type.requirement
            raise InputError(f"{parameters.option(name)} must be {requirement}, not {given!r}")
        return value


def option(value_type: ValueType, help: str, default: Any = None, **details: Any) -> Any:
    """A field of an options class. The arguments are the attributes of `Option`."""
    declared = Option(value_type, help, default, **details)
    return dataclasses.field(default=default, metadata={"option": declared})


def argument(value_type: ValueType, help: str, formerly: str | None = None) -> Any:
    """A required field, which the command takes by position."""
    return option(value_type, help, MISSING, formerly=formerly, is_argument=True)


@dataclass_transform(eq_default=False)
@dataclass(eq=False)
class Options:
    """A subclass is a dataclass of `option` fields, which are parsed when it is made."""

    def __init_subclass__(cls) -> None:
        dataclass(cls, eq=False, repr=False)

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            setattr(self, name, declared.parse(name, getattr(self, name)))

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Option]:
        """The options in the order of the help: positional ones first, and headed groups last."""
        fields = {field.name: field for field in dataclasses.fields(cls)}
        names = [name for name, field in fields.items() if not field.kw_only]
        names += [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
        found = {name: fields[name].metadata["option"] for name in names if name in fields}
        return dict(sorted(found.items(), key=lambda item: item[1].heading or ""))

    def given(self) -> dict[str, Any]:
        """The parsed values that are neither None nor the default."""
        return {
            name: value
            for name, one in self.declared().items()
            if (value := getattr(self, name)) is not None
            and not (isinstance(value, str | int | float) and value == one.parse(name, one.default))
        }


def verb(
    options_class: Callable[Arguments, Settings],
) -> Callable[[Callable[[Settings], Result]], Callable[Arguments, Result]]:
    """Turn a function of one options object into a function of that class's fields.

    The result has the fields as its signature and their help as the Args of its docstring.
    """
    declared: dict[str, Option] = options_class.declared()  # type: ignore[attr-defined]
    former_names = {one.formerly: name for name, one in declared.items() if one.formerly}
    fields = inspect.signature(options_class).parameters

    def decorate(run: Callable[[Settings], Result]) -> Callable[Arguments, Result]:
        @functools.wraps(run)
        def function(*arguments: Any, **keywords: Any) -> Any:
            for old in former_names.keys() & keywords.keys():
                if (new := former_names[old]) in keywords:
                    names = parameters.option(old), parameters.option(new)
                    raise InputError("{} is the former name of {}; give only one".format(*names))
                keywords[new] = keywords.pop(old)
            refuse_unknown(run.__name__, keywords, declared)
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{run.__name__}(): {error}") from None
            return run(options_class(*arguments, **keywords))

        signature = inspect.signature(run).replace(
            parameters=[_for_display(fields[name]) for name in declared]
        )
        function.__doc__ = _docstring(run.__doc__ or "", declared)
        vars(function).update(__signature__=signature, former_names=former_names)
        return function

    return decorate


def _for_display(field: inspect.Parameter) -> inspect.Parameter:
    return field.replace(annotation=re.sub(r"OrText\[(.*)\]", r"str | \1", str(field.annotation)))


def _docstring(text: str, declared: dict[str, Option]) -> str:
    """`text` with Args before its other sections, and the headed groups before its examples."""
    description, *sections = re.split(r"\n\n(?=\w+:\n)", inspect.cleandoc(text))
    groups: dict[str, list[str]] = {"Args": []}
    for name, one in declared.items():
        entry = textwrap.fill(
            f"{name}: {one.python_help}", 96, initial_indent=" " * 4,
            subsequent_indent=" " * 8, break_on_hyphens=False,
        )  # fmt: skip
        groups.setdefault(one.heading or "Args", []).append(entry)
    arguments, *headed = ("\n".join([f"{title}:", *lines]) for title, lines in groups.items())
    examples = [section for section in sections if section.startswith("Example")]
    others = [section for section in sections if section not in examples]
    inputs = 'An input may be a path or an object. A quantity may be a text, like "2.4GHz".'
    return "\n\n".join([description, inputs, arguments, *others, *headed, *examples])
