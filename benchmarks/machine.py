"""The hardware and the software that a benchmark runs on, in words (Linux)."""

import ast
import os
import platform
import re
from importlib import metadata
from pathlib import Path

import fieldfold as ff

ALWAYS_USED = ("numpy", "scipy", "numba")


def hardware():
    facts = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.+)", facts)
    cores = len(os.sched_getaffinity(0))
    kind = "virtual core" if "hypervisor" in facts else "core"
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    processor = model[1] if model else platform.machine()
    return f"{cores} {kind}{'s' * (cores > 1)} of {processor} and {memory:.0f} GiB"


def imported_by(script):
    """The top-level modules that a script imports, itself or through other benchmark modules."""
    root, found, pending = script.parents[2], set(), [script]
    while pending:
        names = set()
        for node in ast.walk(ast.parse(pending.pop().read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        files = (root / f"{name.replace('.', '/')}.py" for name in names - found)
        pending += filter(Path.is_file, files)
        found |= names
    return {name.split(".")[0] for name in found}


def with_versions(packages):
    return [f"{name} {metadata.version(name)}" for name in packages]


def machine():
    """The hardware, and the versions of Python, fieldfold and its numerical libraries."""
    software = [f"Python {platform.python_version()}", f"fieldfold {ff.__version__}"]
    return f"{hardware()}, with {', '.join(software + with_versions(ALWAYS_USED))}"


def peers(script):
    """The other packages that a script imports, with their versions."""
    providers = metadata.packages_distributions()
    modules = imported_by(script) - {"benchmarks", "fieldfold", "matplotlib", *ALWAYS_USED}
    return with_versions(sorted({name for module in modules for name in providers.get(module, ())}))
