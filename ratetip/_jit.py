"""Compilation of the hot loops, cached where neither an edit nor another machine can make it stale.

Numba's own cache sits beside the source, and misses an edit to a callee in another file. Here each module
gets a folder named by the hash of all the code it imports, and by the processor. Nodes that share a file
system can then race only to write the same thing, which Numba does by an atomic rename.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba.extending import register_jitable

from ratetip._fingerprint import source_hash

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _cache_root() -> Path | None:
    """The folder for this machine's compiled code, or None if there is nowhere to write."""
    machine = f"{binding.get_host_cpu_features().flatten()} {numba.__version__} {sys.version}"
    name = f"{binding.get_host_cpu_name()}-{hashlib.sha256(machine.encode()).hexdigest()[:8]}"
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base, "ratetip", name)
        root.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root if os.access(root, os.W_OK) else None


# Division by zero gives inf or NaN, as in NumPy, and a*b + c may be fused.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile `function`, to be called from Python or from another kernel."""
    root, previous = _cache_root(), numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / source_hash(function.__module__))
    try:
        return numba.njit(cache=root is not None, nogil=True, _nrt=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def lean(function: F) -> F:
    """A part of a kernel that creates and returns no array, and so need not count references to any.

    The counting is atomic, and costs more than the arithmetic in a small function that takes many arrays.
    Called from Python, it stays a Python function.
    """
    return register_jitable(_nrt=False, **_OPTIONS)(function)
