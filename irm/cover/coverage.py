"""A line of coverage (Mango 2.3.2): the pool's terms for some event types."""

import math
from dataclasses import dataclass

from irm.cover.scope import Scope


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """Of each event after insurance, the pool pays at most `limit` above the deductible."""

    name: str
    scope: Scope = Scope()  # noqa: RUF009
    deductible: float | None = None
    """None leaves it at the unit's event retention or, without one, at zero."""
    limit: float = math.inf
    covered: bool = True

    @property
    def leaves_some_out(self) -> bool:
        return not self.covered or math.isfinite(self.limit)
