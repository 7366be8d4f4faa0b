"""Graphs and outbreaks on a Dask cluster. This module needs the extra `nearish[dask]`.

Each task takes one thread, so a worker uses only the threads that it was given. Each worker builds
an index once, and its tasks share it; a hyperbolic graph needs none. A task that is lost with its
worker is run again elsewhere, with the same result.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import pickle
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

try:
    import cloudpickle
    import dask.dataframe as dd
    import distributed
    import pandas as pd
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError("nearish.dask needs Dask: pip install 'nearish[dask]'") from error

import nearish
from nearish import _native
from nearish._arguments import KernelLike, as_json, bound, whole
from nearish._graph import signed_edges
from nearish._job import Job
from nearish._points import PointsLike
from nearish._spread import Outbreak, Tables

__all__ = ["girg_graph", "hyperbolic_graph", "s1_graph", "spatial_graph", "spread"]

# What this process has built for its latest jobs, oldest first.
_built: dict[str, Any] = {}
_building = threading.Lock()
_KEPT = 2
# The bytes of a job that travel together. Dask warns of 10 MB.
_PIECE = 4 << 20


class _SharedJob:
    """A job, named by its content. Dask sends it to each worker once."""

    def __init__(self, name: str, *pieces: bytes) -> None:
        self.name = name
        self.job: Job = pickle.loads(b"".join(pieces))

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedJob, (self.name, cloudpickle.dumps(self.job))

    def built(self) -> Any:
        with _building:
            if self.name not in _built:
                for name in list(_built)[: max(len(_built) + 1 - _KEPT, 0)]:
                    del _built[name]
                _built[self.name] = (
                    self.job.study if self.job.command == "spread" else self.job.graph
                )(1)
            return _built[self.name]


def _share(job: Job) -> Any:
    """The task that brings a job to a worker."""
    packed = cloudpickle.dumps(job)
    name = f"nearish-{hashlib.sha256(packed).hexdigest()[:32]}"
    pieces: list[Any] = [packed[at : at + _PIECE] for at in range(0, len(packed), _PIECE)]
    if len(pieces) > 1:
        # As tasks of their own, the pieces stay out of the graph, and survive the loss of any
        # worker.
        with contextlib.suppress(ValueError):
            client = distributed.default_client()
            pieces = [
                client.submit(bytes, piece, key=f"{name}-{at}") for at, piece in enumerate(pieces)
            ]
    return delayed(_SharedJob)(name, *pieces, dask_key_name=f"{name}-job")


def _edges(shared: _SharedJob, index: int, count: int, distances: bool) -> pd.DataFrame:
    edges = signed_edges(shared.built(), (index, count))
    frame = pd.DataFrame(edges, columns=["source", "target"], copy=False)
    if distances:
        return frame.assign(distance=shared.built().distances(edges.astype(np.uint64)))
    return frame


def _batch(shared: _SharedJob, first: int, end: int) -> bytes:
    return bytes(shared.built().batch(first, end))


def _join(*batches: bytes) -> bytes:
    return _native.join_batches(batches)


def _tables(shared: _SharedJob, batch: bytes) -> tuple[Tables, float | None, list[str] | None]:
    """The tables of all runs, the kernel's unknown, and the ids that a fit has read."""
    study = shared.built()
    return study.tables(batch), study.c, None if shared.job.fit is None else study.ids


def _bound(function: Callable[..., Any], *arguments: Any, **options: Any) -> dict[str, Any]:
    """Every argument that `function` would have in this call."""
    for name in {"part", "resume", "threads"} & options.keys():
        raise TypeError(
            f"on Dask, {name} is not an argument: each task has one part and one thread"
        )
    return bound(function, *arguments, **options)


def _count(parts: int) -> int:
    if whole("parts", parts) == 0:
        raise ValueError("parts must be at least 1")
    return int(parts)


def _frame(model: str, arguments: dict[str, Any], parts: int) -> dd.DataFrame:
    if arguments["repeat"] is not None:
        raise TypeError("a graph on Dask has no repeat; make each graph with a seed of its own")
    job = Job.of(model, arguments)
    _native.check_graph(model, as_json(job.options))
    count, shared, distances = _count(parts), _share(job), bool(arguments["distances"])
    tasks = [delayed(_edges, pure=True)(shared, index, count, distances) for index in range(count)]
    wide = model == "hyperbolic" and job.options["nodes"] >= 2**31
    empty = pd.DataFrame(
        np.empty((0, 2), np.int64 if wide else np.int32), columns=["source", "target"]
    )
    empty = empty.assign(distance=np.empty(0)) if distances else empty
    frame: dd.DataFrame = dd.from_delayed(tasks, meta=empty, verify_meta=False)
    return frame


def hyperbolic_graph(n: int, *arguments: Any, parts: int = 64, **options: Any) -> dd.DataFrame:
    """`nearish.hyperbolic_graph` as a lazy DataFrame of `source, target`, in `parts`.

    >>> hyperbolic_graph(10_000, k=6, seed=1, parts=4).npartitions
    4
    """
    given = _bound(nearish.hyperbolic_graph, n, *arguments, **options)
    return _frame("hyperbolic", given, parts)


def spatial_graph(
    points: PointsLike | None = None,
    kernel: KernelLike | None = None,
    *arguments: Any,
    parts: int = 64,
    **options: Any,
) -> dd.DataFrame:
    """`nearish.spatial_graph` as a lazy DataFrame of `source, target`, in `parts`.

    >>> len(spatial_graph([[0, 0], [1, 0], [5, 5]], "step(2)", parts=2))
    1
    """
    given = _bound(nearish.spatial_graph, points, kernel, *arguments, **options)
    return _frame("spatial", given, parts)


def s1_graph(nodes: PointsLike, *arguments: Any, parts: int = 64, **options: Any) -> dd.DataFrame:
    """`nearish.s1_graph` as a lazy DataFrame of `source, target`, in `parts`."""
    given = _bound(nearish.s1_graph, nodes, *arguments, **options)
    return _frame("s1", given, parts)


def girg_graph(n: int, *arguments: Any, parts: int = 64, **options: Any) -> dd.DataFrame:
    """`nearish.girg_graph` as a lazy DataFrame of `source, target`, in `parts`."""
    given = _bound(nearish.girg_graph, n, *arguments, **options)
    return _frame("girg", given, parts)


def spread(
    points: PointsLike | None = None, *arguments: Any, parts: int = 64, **options: Any
) -> Outbreak:
    """`nearish.spread`, with its runs shared out as `parts` tasks. It waits for them all.

    >>> len(spread([[0, 0], [1, 0]], "0.5", runs=10, seed=1).summary)
    10
    """
    job = Job.of("spread", _bound(nearish.spread, points, *arguments, **options))
    runs = job.parameters()[1]
    count = max(min(_count(parts), runs), 1)
    ends = [runs * part // count for part in range(count + 1)]
    shared = _share(job)
    tasks = [delayed(_batch, pure=True)(shared, *span) for span in itertools.pairwise(ends)]
    # Each batch may hold counts for every point, so only a few are joined at a time.
    while len(tasks) > 1:
        tasks = [delayed(_join)(*tasks[at : at + 8]) for at in range(0, len(tasks), 8)]
    tables, c, job.ids = delayed(_tables)(shared, tasks[0]).compute()
    return Outbreak(job, tables, c, 0)
