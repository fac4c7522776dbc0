"""A compiled loop with all that it needs, ready to be run here or on a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ruinlib._numerics.paths.records import Experiment
from ruinlib._types import Array


@dataclass(frozen=True, eq=False)
class Job:
    """`loop` follows `count` paths from the path `first` on, and adds their ruins to `out`.

    It may be called for any blocks of paths, in any order, on any thread or process.
    """

    loop: Callable[..., None]  # called with (tables, experiment, first, count, out)
    tables: Any  # the loop's first argument
    experiment: Experiment
    events: float  # expected on one path
    method: str
    units: Array | float = 1.0  # an estimate is offset + units × the mean weight
    offset: Array | float = 0.0
    weighted: bool = False
    state: int = 0  # that the paths start from

    def __getstate__(self) -> dict[str, Any]:
        # By name, so that a worker loads its own compiled loop and does not compile a copy.
        return vars(self) | {"loop": (self.loop.__module__, self.loop.__name__)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        module, name = state["loop"]
        vars(self).update(state, loop=getattr(import_module(module), name))
