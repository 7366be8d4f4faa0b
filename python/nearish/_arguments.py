"""Turns the arguments that users pass into the ones that the native module takes."""

from __future__ import annotations

import functools
import inspect
import numbers
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native

Floats: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
KernelLike: TypeAlias = str | Callable[[Floats], ArrayLike]
# The modules that a warning is not blamed on. Cached properties call through functools.
OURS = ("nearish", "functools")


def whole(name: str, value: object, bits: int = 32) -> int:
    """A count or a number, which may be given as a float such as 1e6."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number: Any = value
    if not 0 <= number < 2**bits or number % 1:
        raise ValueError(f"{name} must be a whole number from 0 to {2**bits - 1}, not {value!r}")
    return int(number)


def seed_or_drawn(seed: int | None) -> int:
    return _native.draw_seed() if seed is None else whole("seed", seed, 64)


def thread_count(threads: int | None) -> int:
    return 0 if threads is None else whole("threads", threads)


def floats(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """An array of real numbers. It is a copy only if `values` is of another type."""
    if np.ma.is_masked(values) or np.iscomplexobj(values):
        raise ValueError(f"{name} must be real numbers, with none masked")
    try:
        array = np.require(values, np.float64, ["ALIGNED", "ENSUREARRAY"])
    except OverflowError as error:
        raise ValueError(f"{name}: {error}") from None
    if array.shape == (0,) and dimensions == 2:
        return array.reshape(0, 2)
    if array.ndim != dimensions:
        wanted = "one row for each point, such as (n, 2)" if dimensions == 2 else "one dimension"
        raise ValueError(f"{name} must have {wanted}, not the shape {array.shape}")
    return array


def bound(function: Callable[..., Any], *arguments: Any, **options: Any) -> dict[str, Any]:
    """Every argument that `function` would have in this call."""
    call = inspect.signature(function).bind(*arguments, **options)
    call.apply_defaults()
    return dict(call.arguments)


def plain(options: Mapping[str, object]) -> dict[str, object]:
    """The keyword arguments that were given, with NumPy's types turned into Python's."""
    given: dict[str, object] = {}
    for name, value in options.items():
        if value is None or (name == "nodata" and value != value):
            continue
        if name in ("total", "band", "initial", "ring_delay") or name.endswith("steps"):
            value = whole(name, value, 64 if name == "total" else 32)
        array = np.asarray(value)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise ValueError(f"{name} must be finite, not {value!r}")
        given[name] = array.tolist()
    return given


@functools.lru_cache(maxsize=16)
def _parsed(formula: str, hazard: bool) -> _native.Kernel:
    return _native.Kernel(formula, hazard)


def native_kernel(kernel: KernelLike, hazard: bool) -> _native.Kernel:
    if isinstance(kernel, str):
        return _parsed(kernel, bool(hazard))
    if not callable(kernel):
        raise TypeError(f"a kernel is a formula such as 'exp(-d/2)' or a function, not {kernel!r}")

    def values(distances: Floats) -> Floats:
        # The function is also asked about distance 0, where 1/d is rightly infinite.
        with np.errstate(all="ignore"):
            result = np.asarray(kernel(distances), np.float64)
        if result.shape == ():
            return np.full(distances.shape, result)
        if result.shape != distances.shape:
            raise ValueError(f"the kernel gave shape {result.shape} for {len(distances)} distances")
        return result

    return _native.Kernel(values, bool(hazard))


def warn(texts: Iterable[str]) -> None:
    """Issues warnings, as from the line that called into this package."""
    for text in texts:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in OURS:
            level, frame = level + 1, frame.f_back
        warnings.warn(text, stacklevel=level)


def can_pickle(kernel: object) -> bool:
    try:
        pickle.dumps(kernel)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def lost_kernel(_: Floats) -> Floats:
    """Stands in for a kernel function, such as a lambda, that was left out of a pickle."""
    raise ValueError("this needs the kernel function, which could not be pickled")
