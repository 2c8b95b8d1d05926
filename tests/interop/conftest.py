"""These tests need large programs, which `make interop` installs. They fail if one is absent."""

import os
from pathlib import Path

# Dr.Jit aborts with the LLVM 15 that Debian 12 has by default.
for library in Path("/usr/lib").glob("*/libLLVM.so.19.1"):
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
os.environ.setdefault("MPLBACKEND", "agg")


def pytest_configure(config):
    """The other programs' own deprecations are no faults of ours."""
    config.addinivalue_line("filterwarnings", "ignore::DeprecationWarning")
