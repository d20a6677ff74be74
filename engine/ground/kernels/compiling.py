"""How the kernels are compiled and cached."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numba

# Without fast-math flags, so that a result has the same bits in any batch and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def inlined(function: Any) -> Any:
    """A part of a kernel, which only other compiled code may call. It allocates and counts no references."""
    options: dict[str, Any] = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)


class Kernel:
    """A function that Python calls: it releases the GIL, and its machine code is cached on disk.

    numba tries the plugin's folder, then the user's cache folder. If neither can be written, or the disk
    is full, the code is compiled for this process only.
    """

    def __init__(self, function: Any) -> None:
        # numba notices changes to the kernel's own file only, not to the parts that it inlines.
        function.__qualname__ += "_" + _source_digest()
        self._uncached = numba.njit(nogil=True, **_OPTIONS)(function)
        try:
            self._compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        except (RuntimeError, OSError):
            self._compiled = self._uncached

    def __call__(self, *arguments: Any) -> None:
        try:
            self._compiled(*arguments)
        except (OSError, EOFError):
            self._compiled = self._uncached
            self._compiled(*arguments)
