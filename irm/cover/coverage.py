"""A line of coverage (Mango 2.3.2): its keys in the model, and the pool's terms under it."""

from typing import Self

from pydantic import model_validator

from irm.base.kinds import Names
from irm.base.values import Amount, Name, PositiveAmount, Value
from irm.cover.scope import Scope, scope_of

OTHER_LOSSES = "Other losses"
"""The line of the losses that no coverage names."""


class Coverage(Value):
    """A line of coverage: the pool's terms on each event of some types, after insurance."""

    name: Name
    """As bills and reports will show it."""
    event_type: Names = ()
    """By default every event type that no other coverage names."""
    unit: Names = ()
    """By default every unit. A coverage that names a unit overrides one that does not."""
    deductible: Amount | None = None
    """What the unit keeps of each event; by default its event retention, or else nothing."""
    limit: PositiveAmount | None = None
    """The most that the pool pays on one event. The unit keeps what is beyond."""
    covered: bool = True
    """If false, the unit keeps these losses whole, whatever its retention."""

    @model_validator(mode="after")
    def _terms_need_cover(self) -> Self:
        if not self.covered and (self.deductible is not None or self.limit is not None):
            raise ValueError("with covered = false there is no deductible or limit; remove them")
        return self

    @property
    def scope(self) -> Scope:
        return scope_of(self.unit, self.event_type)

    @property
    def leaves_some_out(self) -> bool:
        """Whether some loss can fall back on the unit, whatever its retention."""
        return not self.covered or self.limit is not None
