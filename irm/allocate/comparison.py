"""The same capital under several principles, and the allocations to question."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from irm.allocate.charges import Charges, PricingTerms
from irm.allocate.principles import Rule, allocate
from irm.allocate.rule import Problem
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing

DEFAULT_PRINCIPLES = ("mean", "haircut", "standalone_tvar", "covariance", "co_tvar", "co_xtvar")


@dataclass(frozen=True, eq=False, kw_only=True)
class AllocatedCapital:
    name: str
    rule: Rule
    capital: Floats | None
    """Shape (units,). None where the principle has no answer; a notice then says why."""
    errors: Mapping[str, float]
    flags: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class PrincipleComparison:
    allocations: tuple[AllocatedCapital, ...]
    alone: Floats | None
    """The capital that each unit would need by itself; None if the capital is a given amount."""
    notices: tuple[Notice, ...]


def compare(
    charges: Charges, terms: PricingTerms, rules: Mapping[str, Rule], errors: Floats
) -> PrincipleComparison:
    """Share the capital by each rule. `errors` are those of the units' capital in `charges`."""
    alone = None
    if terms.capital_amount is None:
        alone = terms.capital_factor * charges.ranked.each(terms.capital.of)
    allocations = []
    notices = []
    for name, rule in rules.items():
        problem = Problem(charges.ranked, charges.capital_amount, rule, terms.exposures)
        try:
            shares = allocate(rule.principle, problem)
        except InputError as error:
            text = f"Allocation {name!r}: it has no result, because {error}"
            notices.append(Notice(code="allocation_impossible", text=text, subject=name))
            allocations.append(
                AllocatedCapital(name=name, rule=rule, capital=None, errors={}, flags=())
            )
            continue
        if shares.caveat:
            text = f"Allocation {name!r}: {shares.caveat}"
            notices.append(Notice(code="allocation_doubtful", text=text, subject=name))
        flags = _flags(charges, shares.amounts, alone, errors=0.0)
        allocations.append(
            AllocatedCapital(
                name=name,
                rule=rule,
                capital=shares.amounts,
                errors=shares.errors,
                flags=tuple(flag.sentence for flag in flags),
            )
        )
    notices += charges.notices
    notices += [
        Notice(
            code="capital_questionable",
            text=f"Allocated capital. {flag.sentence}",
            subject=listing(flag.units),
            amount=flag.amount,
        )
        for flag in _flags(charges, charges.capital, alone, errors)
    ]
    return PrincipleComparison(allocations=tuple(allocations), alone=alone, notices=tuple(notices))


@dataclass(frozen=True)
class _Flag:
    sentence: str
    units: list[str]
    amount: float


def _flags(
    charges: Charges, capital: Floats, alone: Floats | None, errors: Floats | float
) -> list[_Flag]:
    """The units given a negative amount, and those given more than they would need alone.

    An excess within two standard errors is let pass.
    """
    units = np.array(charges.outcomes.units)
    rounding = 1e-9 * abs(charges.capital_amount)
    flags = []
    negative = capital < -rounding
    if negative.any():
        sentence = f"Negative for {listing(units[negative])}."
        if charges.outcomes.simulated:
            sentence += " For a small unit that can be simulation noise."
        flags.append(_Flag(sentence, units[negative].tolist(), -float(capital[negative].sum())))
    if alone is None:
        return flags
    over = capital > alone * 1.001 + 2 * errors + rounding
    if over.any():
        sentence = f"More than would be needed alone for {listing(units[over])}."
        excess = abs(float((capital - alone)[over].sum()))
        flags.append(_Flag(sentence, units[over].tolist(), excess))
    return flags
