"""Outbreaks that are advanced and acted on by hand."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish import _native
from nearish._arguments import KernelLike, bound, thread_count, whole
from nearish._job import PAPERS_KERNEL, Job
from nearish._points import PointsLike
from nearish._spread import spread


class State(enum.IntEnum):
    """The compartments, as `Run.state` numbers them. The removed are culled or protected."""

    SUSCEPTIBLE = 0
    EXPOSED = 1
    INFECTIOUS = 2
    RECOVERED = 3
    REMOVED = 4


class Run:
    """One outbreak in progress, from `Simulation.start`. Points are named by their row numbers.

    A step takes time in proportion to what happens in it, however many points there are.
    The Rust library calls this an `Outbreak`, and uses `Run` for a finished result.
    """

    def __init__(self, native: _native.Run, count: int) -> None:
        self._native, self._count = native, count

    def step(self) -> None:
        """Passes one step. A run that has died out goes on, so `infect` can revive it later."""
        self._native.step()

    @property
    def done(self) -> bool:
        """Whether the limit of steps is reached, or nothing more can happen by itself."""
        return self._native.is_done()

    @property
    def t(self) -> int:
        """The step. A run begins after step 0, or at the end of its history."""
        return self.counts["step"]

    @property
    def counts(self) -> dict[str, int]:
        """The step and the number in each compartment, as in a row of `Outbreak.curve`."""
        return dict(self._native.counts())

    @property
    def new_cases(self) -> NDArray[np.int64]:
        """The points that were infected in this step, in ascending order."""
        return self._native.new_cases().astype(np.int64)

    @property
    def state(self) -> NDArray[np.uint8]:
        """Each point's `State`. Every use makes a new array."""
        return self._native.states()

    def cull(self, points: ArrayLike | Iterable[int]) -> None:
        """Removes these `points` at once, whatever their state. They are row numbers or a mask."""
        self._native.cull(self._numbers(points))

    def vaccinate(self, points: ArrayLike | Iterable[int]) -> None:
        """Removes those of these `points` that are susceptible, at once."""
        self._native.vaccinate(self._numbers(points))

    def infect(self, points: ArrayLike | Iterable[int]) -> None:
        """Makes those of these `points` that are susceptible infectious, at once."""
        self._native.infect(self._numbers(points))

    def expose(self, points: ArrayLike | Iterable[int]) -> None:
        """Infects those of these `points` that are susceptible. Each has its latent period."""
        self._native.expose(self._numbers(points))

    def report(self, points: ArrayLike | Iterable[int]) -> None:
        """Reports those of these `points` that are cases. The policy acts in the next step."""
        self._native.report(self._numbers(points))

    def _numbers(self, points: Any) -> NDArray[np.uint32]:
        is_plain = isinstance(points, Iterable) and not hasattr(points, "__array__")
        array = np.atleast_1d(list(points) if is_plain else points)
        if array.dtype == bool and array.shape == (self._count,):
            array = np.flatnonzero(array)
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise TypeError(f"points must be row numbers, or a mask of {self._count} truth values")
        if len(missing := array[(array < 0) | (array >= self._count)]):
            raise ValueError(f"there is no point {missing[0]}; the {self._count} count from 0")
        return array.astype(np.uint32)

    def __repr__(self) -> str:
        return f"<nearish.Run: {self.counts['infectious']:,} infectious at step {self.t:,}>"


def _is_single(policy: Mapping[str, Any]) -> bool:
    """Whether a dict has the keys of one policy, and not several policies by their names."""
    inner = [value for value in policy.values() if isinstance(value, Mapping)]
    has_campaign_key = any(
        value.keys() & {"radius", "delay", "per_step", "every"} for value in inner
    )
    return len(inner) < len(policy) or not policy or has_campaign_key


class Simulation:
    """A model on its population, for any rule that a policy file cannot state.

    `points`, `kernel` and the options are those of `spread`, except `runs` and those that ask for
    tables. A `policy` acts beside your own rule; it is a file or a dict of named policies, or
    the keys of a single one. Without any action, `start(run=i)` repeats run i of `spread`.

    >>> row = [[x, 0] for x in range(10)]
    >>> run = Simulation(row, "step(1)", first_cases=[0], infectious=1, seed=1).start()
    >>> while not run.done:
    ...     run.step()
    ...     if 3 in run.new_cases:
    ...         run.vaccinate([4])
    >>> run.t, run.state.tolist()
    (4, [3, 3, 3, 3, 4, 0, 0, 0, 0, 0])

    Attributes:
        seed: The seed that was given or drawn.
    """

    def __init__(
        self, points: PointsLike | None = None, kernel: KernelLike = PAPERS_KERNEL, **options: Any
    ) -> None:
        for name in {"runs", "cases", "events", "by", "risk", "local_r"} & options.keys():
            raise TypeError(f"{name} is an argument of spread, not of a Simulation")
        policy = options.get("policy")
        if isinstance(policy, Mapping) and _is_single(policy):
            options["policy"] = {"policy": policy}
        self._job = Job.of("spread", bound(spread, points, kernel, **options))
        self._threads, self.seed = thread_count(options.get("threads")), self._job.seed
        self._native = self._job.study(self._threads)

    def start(self, run: int = 0, policy: str | None = None) -> Run:
        """The `run` of this number at its start. Of several policies, `policy` names one."""
        names = self._job.policies
        if policy not in names and (policy is not None or len(names) > 1):
            raise ValueError(f"policy must be one of {list(names)}, not {policy!r}")
        number = 0 if policy is None else names.index(policy)
        return Run(_native.Run(self._native, whole("run", run, 64), number), self._native.count)

    def __getstate__(self) -> tuple[Job, int]:
        return self._job, self._threads

    def __setstate__(self, state: tuple[Job, int]) -> None:
        self._job, self._threads = state
        self.seed, self._native = self._job.seed, self._job.study(self._threads)

    def __repr__(self) -> str:
        return f"<nearish.Simulation among {self._native.count:,} points>"
