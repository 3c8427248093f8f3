"""Where work is done, and who is told how it goes. Neither has any effect on a result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from irm.aggregate.executor import Executor, Threads

Progress = Callable[[str, int, int], None]
"""Is told the stage, how many of its steps are done, and of how many."""


def _unreported(stage: str, done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Context:
    executor: Executor = field(default_factory=Threads)
    progress: Progress = _unreported

    def quiet(self) -> "Context":
        """A context that reports nothing, for the steps of a stage that reports for them."""
        return replace(self, progress=_unreported)
