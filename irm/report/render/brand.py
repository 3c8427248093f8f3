"""The colours of charts, and a firm's look as plain values.

The renderers take these from here because `Look` loads the whole model, which a worker
process has no use for.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from irm.report.look import Look

PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555", "#f0e442")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""
RISE = PALETTE[5]
FALL = PALETTE[0]
LEVEL = PALETTE[6]


class Brand(NamedTuple):
    """A copy of a `Look`, which can be sent to another process."""

    firm: str
    colour: str
    ink: str
    logo: bytes | None
    templates: Mapping[str, str]


AnyLook: TypeAlias = "Look | Brand"
