"""Opens the pickles of versions 0.1.0 and 0.2.0.

They hold one class for each kind of job. Each class here turns its old fields into a `Job`.
"""

from __future__ import annotations

import json
import sys
from typing import Any

from nearish._arguments import as_json
from nearish._job import RENAMED, Job


class _OldJob(Job):
    def _restore(self, command: str, fields: dict[str, Any], inputs: dict[str, Any]) -> None:
        """`fields` are the old options. `inputs` are the values in memory, or None."""
        Job.__init__(self, command, {}, c=fields.pop("c", None))
        for name, value in json.loads(as_json(fields)).items():
            self.options[RENAMED.get(name, name)] = value
        for name, value in inputs.items():
            if value is not None:
                self._keep(name, value)
        if "points" in inputs:
            self.options["points"] = self.points.name

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.command, {}), vars(self)


class HyperbolicRecipe(_OldJob):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore("hyperbolic", {**state, "shuffle": bool(state["shuffle"])}, {})


class GirgRecipe(_OldJob):
    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore("girg", state, {})


class S1Recipe(_OldJob):
    def __setstate__(self, state: dict[str, Any]) -> None:
        nodes, ids = state.pop("nodes"), state.pop("ids")
        self._restore("s1", state, {"nodes": nodes})
        self.ids = ids


def _take_kernel(state: dict[str, Any]) -> dict[str, Any]:
    """Removes the kernel from `state`, and makes its switches truth values."""
    for switch in {"hazard", "odds", "cases"} & state.keys():
        state[switch] = bool(state[switch])
    return {"kernel": state.pop("kernel")}


class SpatialRecipe(_OldJob):
    def __setstate__(self, state: dict[str, Any]) -> None:
        inputs = {
            "points": state.pop("sources"),
            "to": state.pop("targets"),
            "source_weight": state.pop("source_weights"),
            "target_weight": state.pop("target_weights"),
            **_take_kernel(state),
        }
        self._restore("spatial", state, inputs)


class SpreadRecipe(_OldJob):
    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state.pop("model")
        # Version 0.1.0 kept the model as JSON.
        state.update(json.loads(model) if isinstance(model, str) else model)
        weights = ("infectivity", "susceptibility", "size")
        inputs = {name: state.pop(name, None) for name in ("points", "first_cases", *weights)}
        inputs.update(_take_kernel(state), policy=state.pop("policy_file", None))
        state.update(zip(weights, state.pop("weight_names", ()), strict=False))
        call, policies = state.pop("call"), state.pop("policies", ())
        self._restore("spread", state, inputs)
        self.call, self.policies = call, policies


# Pickles of 0.2.0 look for the classes in these modules.
sys.modules["nearish._models"] = sys.modules["nearish._recipe"] = sys.modules[__name__]
