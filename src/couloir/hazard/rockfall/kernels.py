"""How the kernels of this package are compiled."""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# They allocate nothing, so they need no reference counts, which two threads would fight over. NaN marks the map's
# edge, so of the fast-math flags those that assume it away are left out.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": {"contract", "arcp", "nsz"}}
_SOURCES = b"".join(
    (files(__package__) / f"{name}.py").read_bytes() for name in ("kernels", "laws", "surface", "motion", "paths")
)


def kernel(function: F) -> F:
    """Numba's cache watches only the function's own file. Its name here makes it watch those that it calls too."""
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:8]
    return njit(cache=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    return njit(forceinline=True, **_OPTIONS)(function)
