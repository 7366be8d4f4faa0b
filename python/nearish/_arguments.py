"""Turns the arguments that users pass into the ones that the native module takes."""

from __future__ import annotations

import datetime
import difflib
import functools
import inspect
import json
import math
import numbers
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec, SupportsFloat, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native

Floats: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
KernelLike: TypeAlias = str | Callable[[Floats], ArrayLike]
Rng: TypeAlias = "np.random.Generator | None"
P = ParamSpec("P")
T = TypeVar("T")
# What other tools, and the command's short flags, call our arguments.
ALIASES = {
    **dict.fromkeys(["degree", "avg_degree", "average_degree", "mean_degree"], "k"),
    **{
        "T": "temperature",
        "g": "gamma",
        "R": "radius",
        "nodes": "n",
        "j": "threads",
        "n_jobs": "threads",
    },
    **{"weights": "target_weight susceptibility", "random_state": "seed"},
}
# Words of NumPy's errors for an array that is used as one number.
SCALAR_ONLY = ("arrays can be converted to Python scalars", "truth value of an array")
BLANK = (
    "the kernel function is 0 wherever it was probed, so it finds no neighbors; one that rises "
    "must be written as a formula, which is exact for any shape"
)
# The modules that a warning is not blamed on. Cached properties call through functools.
OURS = ("nearish", "functools")


def explained(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a function answer an unknown keyword with the one that was probably meant."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> T:
        refuse_unknown(function.__name__, options, known)
        return function(*arguments, **options)

    return call


def refuse_unknown(caller: str, names: Iterable[str], known: list[str]) -> None:
    for name in (name for name in names if name not in known):
        meant = [*ALIASES.get(name, "").split(), *difflib.get_close_matches(name, known, 1)]
        meant = [other for other in meant if other in known]
        advice = f"did you mean {meant[0]}?" if meant else f"it has {', '.join(known)}"
        raise TypeError(f"{caller} has no argument {name}; {advice}")


def real(name: str, value: object) -> float:
    if not isinstance(value, SupportsFloat) or isinstance(value, str):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def whole(name: str, value: object, bits: int = 32) -> int:
    """A count or a number, which may be given as a float such as 1e6."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number: Any = value
    if not 0 <= number < 2**bits or number % 1:
        raise ValueError(f"{name} must be a whole number from 0 to {2**bits - 1}, not {value!r}")
    return int(number)


def seed_or_drawn(seed: int | None, rng: Rng = None) -> int:
    if rng is not None and seed is not None:
        raise TypeError("seed and rng contradict each other; give one of them")
    if rng is not None:
        if not isinstance(rng, np.random.Generator):
            raise TypeError(f"rng must be a NumPy Generator, not {rng!r}; a number goes to seed")
        return int(rng.integers(2**53))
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
    refuse_unknown(function.__name__, options, list(inspect.signature(function).parameters))
    call = inspect.signature(function).bind(*arguments, **options)
    call.apply_defaults()
    return dict(call.arguments)


def as_json(options: Mapping[str, object]) -> str:
    """The options that are not `None`, as the JSON that the native module takes."""

    def plain(value: Any) -> object:
        if isinstance(value, str | bool | int):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else str(value)
        if isinstance(value, Mapping):
            return {str(name): plain(item) for name, item in value.items()}
        if isinstance(value, datetime.date | np.datetime64):
            return str(value)
        if hasattr(value, "__array__"):
            return plain(np.asarray(value).tolist())
        if isinstance(value, Sequence):
            return [plain(item) for item in value]
        return plain(float(value)) if isinstance(value, SupportsFloat) else str(value)

    return json.dumps({name: plain(value) for name, value in options.items() if value is not None})


@functools.lru_cache(maxsize=16)
def _parsed(formula: str, hazard: bool, odds: bool) -> _native.Kernel:
    return _native.Kernel(formula, hazard, odds)


def native_kernel(
    kernel: KernelLike, hazard: bool, odds: bool, c: float | None = None
) -> _native.Kernel:
    if isinstance(kernel, str):
        parsed = _parsed(kernel, bool(hazard), bool(odds))
        return parsed if c is None else parsed.with_c(c)
    if not callable(kernel):
        raise TypeError(f"a kernel is a formula such as 'exp(-d/2)' or a function, not {kernel!r}")

    def values(distances: Floats) -> Floats:
        # The function is also asked about distance 0, where 1/d is rightly infinite.
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(kernel(distances), np.float64)
        except (TypeError, ValueError) as error:
            if not any(words in str(error) for words in SCALAR_ONLY):
                raise
            raise type(error)(
                "a kernel function is given an array of distances: write np.exp for math.exp and "
                "np.where for if, or give a formula such as 'exp(-d)'"
            ) from error
        # The call that probes the whole function is the one that begins at 0.
        if (
            len(distances) > 30
            and distances[0] == 0 < distances[-1]
            and np.all(np.diff(distances) >= 0)
            and not result.any()
        ):
            warn([BLANK])
        if result.shape == ():
            return np.full(distances.shape, result)
        if result.shape != distances.shape:
            raise ValueError(f"the kernel gave shape {result.shape} for {len(distances)} distances")
        return result

    return _native.Kernel(values, bool(hazard), bool(odds))


def with_keywords(text: str) -> str:
    """Names Python's argument where a message names a flag."""
    return re.sub(r"(?<![\w-])--([a-z][a-z0-9-]*)", lambda flag: flag[1].replace("-", "_"), text)


def warn(texts: Iterable[str]) -> None:
    """Issues warnings, as from the line that called into this package."""
    for text in texts:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in OURS:
            level, frame = level + 1, frame.f_back
        warnings.warn(text, stacklevel=level)


def lost_kernel(_: Floats) -> Floats:
    """Stands in for a kernel function, such as a lambda, that was left out of a pickle."""
    raise ValueError("this needs the kernel function, which could not be pickled")
