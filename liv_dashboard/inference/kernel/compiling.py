"""How the loops are compiled, and an exponential and a logarithm that vectorise.

Numba's own call the C library for one number at a time, which is eight times slower.
"""

import hashlib
import math
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

f32: Any = np.float32
_OPTIONS = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy"}
"""Sums may be reordered, but NaN and infinity keep their meaning."""
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))

inner: Any = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)
"""For a function that only compiled code calls. Unless it is inlined, a process that has just
compiled it calls a copy that rounds otherwise than the one on disk."""


@cache
def _announce() -> None:
    print("Compiling the likelihood. This takes up to a minute, once.", file=sys.stderr)


class _OptionalCache(FunctionCache):
    """Numba's own stops the call if the disk is full, or if a file of the cache is cut short."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes longer than a fit.
        # Compiled code needs only its memory manager.
        rtsys.initialize(context)
        try:
            if compiled := self._load_overload(signature, context):
                return compiled
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()  # so that the next save can replace it
        _announce()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*arguments)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk where that can be written."""
    # Numba would not notice that a function in another file has changed.
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:8]
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written
        compiled._cache = _OptionalCache(function)
    return compiled


_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_BIAS, _MANTISSA_BITS = _INT(127), _INT(23)


@intrinsic
def _power_of_two(context: Any, whole: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        exponent = code.add(code.fptosi(arguments[0], _INT), _BIAS)
        return code.bitcast(code.shl(exponent, _MANTISSA_BITS), _FLOAT)

    return types.float32(types.float32), build


@intrinsic
def _floor_log2(context: Any, positive: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        exponent = code.ashr(code.bitcast(arguments[0], _INT), _MANTISSA_BITS)
        return code.sitofp(code.sub(exponent, _BIAS), _FLOAT)

    return types.float32(types.float32), build


@inner
def exp(x: float) -> float:
    """eˣ in single precision, for x from −80 to 80."""
    whole = np.rint(x * f32(1 / math.log(2)))
    r = x - whole * f32(math.log(2))
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    return (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))) * _power_of_two(whole)


@inner
def log1p(x: float) -> float:
    """ln(1 + x) in single precision, also for tiny x."""
    whole = _floor_log2(f32(math.sqrt(2)) * (f32(1) + x))
    rest = x if whole == 0 else (f32(1) + x) * _power_of_two(-whole) - f32(1)
    s = rest / (f32(2) + rest)
    t = s * s
    series = f32(2) + t * (f32(2 / 3) + t * (f32(2 / 5) + t * (f32(2 / 7) + t * f32(2 / 9))))
    return whole * f32(math.log(2)) + s * series
