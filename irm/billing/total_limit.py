"""The limit on the change in the bills' total, which lets it reach a new level over some years."""

from collections.abc import Mapping
from decimal import Decimal

from irm.base.money import Money


def total_moves(
    charged: Mapping[str, Decimal],
    risk: Mapping[str, Decimal],
    previous: Mapping[str, Decimal],
    *,
    most_change: float,
    money: Money,
) -> dict[str, Decimal]:
    """What to add to each bill, in proportion to the risk charges.

    The years are compared on the units that are billed in both. A new unit's risk charge moves by
    the same factor as theirs.
    """
    continuing = [unit for unit in charged if unit in previous]
    last = sum((previous[unit] for unit in continuing), Decimal(0))
    if last <= 0:
        return {}
    now = sum(charged[unit] for unit in continuing)
    room = last * Decimal(str(most_change))
    allowed = min(max(now, last - room), last + room)
    change = money.exact(allowed - now)
    if abs(now + change - last) > room:  # round toward last year's total
        change -= money.minor_unit.copy_sign(now - last)
    moves = money.share(change, {unit: float(risk[unit]) for unit in continuing})
    shared_by = sum(max(risk[unit], Decimal(0)) for unit in continuing)
    for unit in charged.keys() - moves.keys() if shared_by else ():
        moves[unit] = money.exact(max(risk[unit], Decimal(0)) * change / shared_by)
    return moves
