"""What is public: the functions, classes and methods that are documented, page by page."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import fieldfold as ff
from fieldfold.api.demo import DemoResult
from fieldfold.batches.summary import FileResult
from fieldfold.metrics.comparison import Comparison
from fieldfold.model.targets.scatter_sampler import ScatterSampler
from fieldfold.plots.planar_scans import ScanOptions
from fieldfold.plots.view import PatternOptions
from fieldfold.recovery import valdez

_RETURNED = (Comparison, DemoResult, FileResult, ScatterSampler)
"""Public functions return these classes, which users have no need to import."""
INTERNAL_METHODS = {"match_powers", "Figures.of", "ScatterModel.bistatic_code"}
"""Other modules of the package call these, with objects that a user does not have."""
_INTERNAL_PROPERTIES = {"caveat_bits", "meaning"}
_OPERATORS = ("__call__", "__getitem__")

_PAGE_OF_PACKAGE = {"model": "models", "waves": "waves", "fields": "samples"}
_PAGE_OF_CLASS = {"Sampler": "models", "Accuracy": "models"}


@dataclass(frozen=True)
class Page:
    """A page of the Python reference.

    Attributes:
        prefix: what comes before a member's name in a program.
        members: the functions and classes, by name.
    """

    title: str
    introduction: str
    prefix: str
    members: dict[str, Any]


def pages() -> dict[str, Page]:
    """The pages, by the stems of their files."""
    found = {
        "functions": ("Functions", "Each command calls one of these functions."),
        "models": ("Models", "A model gives the field at any direction and frequency in its band."),
        "samples": ("Samples", "These classes hold sampled fields, and say what the values mean."),
        "waves": ("Spherical waves", "Spherical wave coefficients, probes and ideal sources."),
        "results": ("Results", "These are the other objects that the functions return or raise."),
    }
    result = {name: Page(*words, "fieldfold.", {}) for name, words in found.items()}
    named = {name: getattr(ff, name) for name in ff.__all__ if name != "__version__"}
    for name, member in sorted((named | {each.__name__: each for each in _RETURNED}).items()):
        result[_page_of(member)].members[name] = member
    for name in ("plots", "adapters", "datasets"):
        module = import_module(f"fieldfold.{name}")
        members = {each: getattr(module, each) for each in module.__all__}
        result[name] = Page(name.title(), inspect.getdoc(module), f"{module.__name__}.", members)
    result["plots"].members.update(PatternOptions=PatternOptions, ScanOptions=ScanOptions)
    result["valdez"] = Page(
        "The methods of Valdez et al.", inspect.getdoc(valdez), f"{valdez.__name__}.", _valdez()
    )
    return result


def _page_of(member: Any) -> str:
    if not inspect.isclass(member):
        return "functions"
    if ".results." in member.__module__:
        return "results"
    by_package = _PAGE_OF_PACKAGE.get(member.__module__.split(".")[1], "results")
    return _PAGE_OF_CLASS.get(member.__name__, by_package)


def _valdez() -> dict[str, Any]:
    return {
        f"{stem}.{name}": member
        for stem in valdez.__all__
        for name, member in vars(getattr(valdez, stem)).items()
        if name[0] != "_" and getattr(member, "__module__", "").endswith(f"valdez.{stem}")
    }


def _members(cls: type) -> dict[str, Any]:
    """What the class and its bases in fieldfold define, in alphabetical order."""
    found: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("fieldfold."):
            found |= vars(base)
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in _OPERATORS}


def methods(cls: type) -> dict[str, Any]:
    """The public methods, with those that it inherits, as plain functions."""
    members = {name: getattr(each, "__func__", each) for name, each in _members(cls).items()}
    return {
        name: member
        for name, member in members.items()
        if inspect.isfunction(member) and not {name, member.__qualname__} & INTERNAL_METHODS
    }


def properties(cls: type) -> dict[str, str]:
    """The docstring of each public property."""
    return {
        name: inspect.getdoc(getattr(cls, name)) or ""
        for name, member in _members(cls).items()
        if isinstance(member, property | cached_property) and name not in _INTERNAL_PROPERTIES
    }


def functions() -> Iterator[tuple[str, Any]]:
    """Every public function and method once, with its full name."""
    seen = set()
    for page in pages().values():
        for name, member in page.members.items():
            found = {name: member}
            if inspect.isclass(member):
                found = {f"{name}.{each}": method for each, method in methods(member).items()}
            for title, function in found.items():
                if function not in seen:
                    seen.add(function)
                    yield page.prefix + title, function
