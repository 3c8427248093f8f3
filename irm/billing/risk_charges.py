"""From the methods' charges to what the bills ask for risk. Arrays have shape (units,)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from irm.allocate.charges import METHODS, Charges
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing
from irm.billing.bills import BillingTerms
from irm.billing.formula import Formula
from irm.billing.lines import BilledLine
from irm.model.billing import FORMULA, Billing
from irm.model.formula import confidence_of
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskCharges:
    """Those of the whole programme, or of one line of coverage."""

    weights: Mapping[str, float]
    """On the methods that are billed."""
    methods: dict[str, Floats]
    """Every method's charges, billed or not. A formula is among them if the model has one."""
    incomes: dict[str, float]
    """What each method's charges would bring the pool, after any discount."""
    scale: float
    """What their blend is multiplied by: to reach a decided total, or to discount it."""
    risk: Floats
    transfer: Floats
    """The expected transfer, where it is billed beside the X-Ray. Other methods hold it already."""
    indicated: Floats
    """What would be billed, were no total decided."""
    total: float | None
    """The decided one. Where only some lines have one, it includes the others' charges."""
    lines: Mapping[str, "RiskCharges"] = field(default_factory=dict)
    """Each line's own, where lines are charged apart. The fields above are then their sums."""

    @property
    def billed(self) -> Floats:
        return self.risk + self.transfer


def decided_totals(charges: Charges, terms: BillingTerms) -> dict[str, float]:
    """Each of `terms.totals` as an amount."""
    found = {}
    for line, total in terms.totals.items():
        if level := confidence_of(total):
            losses = charges.lines.pools_loss(line) if line else charges.pooled.total
            total = Distribution.among(charges.pooled, losses).var(level) * terms.settings.discount
        found[line] = float(total)
    return found


def risk_charges(charges: Charges, terms: BillingTerms, totals: Mapping[str, float]) -> RiskCharges:
    """Charge the programme as a whole, or else each line by itself, to the decided `totals`."""
    return _charged(_charging_of(charges, terms), terms, totals)


def each_alone(
    before: tuple[Charges, BillingTerms],
    after: tuple[Charges, BillingTerms],
    totals: Mapping[str, float],
) -> Floats:
    """Each unit's charge, if it alone had the methods' charges and the formula's amounts `after`.

    The others keep theirs, and all are scaled again to the decided `totals`.
    """
    old, new = _charging_of(*before), _charging_of(*after)
    terms = before[1]
    if not (totals or FORMULA in terms.settings.weights):
        return _charged(new, terms, totals).billed
    found = []
    for place in range(len(before[0].outcomes.units)):
        mixed = {line: own.with_unit_of(new[line], place) for line, own in old.items()}
        found.append(_charged(mixed, terms, totals).billed[place])
    return np.array(found)


def _charging_of(charges: Charges, terms: BillingTerms) -> dict[str, "_Charging"]:
    """By line if the lines are charged apart, and otherwise the programme's under ''."""
    if not terms.are_lines_apart:
        methods = {method: charges.by(method) for method in METHODS}
        return {"": _Charging(charges, methods, charges.transfer, terms.formula, terms.settings)}
    formulas = terms.formula.lines if terms.formula else {}
    return {
        line.name: _Charging(
            charges,
            methods=methods_of_line(charges, line.name),
            transfer=charges.transfer_under(line.name),
            formula=formulas.get(line.name),
            settings=terms.settings,
        )
        for line in terms.lines
    }


def _charged(
    charging: Mapping[str, "_Charging"], terms: BillingTerms, totals: Mapping[str, float]
) -> RiskCharges:
    if not terms.are_lines_apart:
        return charging[""].to(totals.get(""))
    totals = {**totals, **_shares_of_the_rest(charging, totals, terms)}
    return _added_up(
        {x.name: charging[x.name].to(totals.get(x.name), x) for x in terms.lines}, terms
    )


def require_billable(
    billed: RiskCharges, charges: Charges, terms: BillingTerms, totals: Mapping[str, float]
) -> None:
    """Refuse lines' charges that could not be issued. A draw of what they might be is not asked."""
    if not billed.lines:
        return
    for line in terms.lines:
        _require_cover(line, billed.lines[line.name], charges)
    if "" not in totals:
        return
    taken, rest = _taken_and_left(totals, terms)
    others = [line.name for line in terms.lines if line.name not in totals and line.covered]
    unpaid = [line for line in others if billed.lines[line].indicated.sum() > 0 and rest <= 0]
    if rest < 0 or unpaid or (rest and not others):
        level = " at its confidence level" if terms.settings.confidence else ""
        left = f", which leaves nothing for {listing(unpaid)}" if unpaid else ""
        raise InputError.at(
            "billing.total",
            f"it is {taken + rest:,}{level}, and the lines' own totals add up to "
            f"{taken:,}{left}. Change it, or remove it.",
        )


def _require_cover(line: BilledLine, own: RiskCharges, charges: Charges) -> None:
    """Refuse a formula that would bill a unit for losses of which the pool pays nothing."""
    if FORMULA not in own.weights or not line.without_deductible:
        return
    draws = charges.lines.of(line.name, "transfer") > 0
    is_paying_for_nothing = (own.billed > 0) & np.isinf(charges.retention) & ~draws
    units = np.array(charges.outcomes.units)[is_paying_for_nothing].tolist()
    if units := [unit for unit in units if unit in line.without_deductible]:
        raise InputError.at(
            "coverages",
            f"none names {listing(map(repr, line.event_types))} for {listing(units)}, "
            'so with retention = "none" the pool pays nothing of it, and yet the formula would '
            "bill it. Give it a coverage, with covered = false if the units keep it.",
        )


def methods_of_line(charges: Charges, line: str) -> dict[str, Floats]:
    """What a line of coverage contributes to each unit's charge under each method."""
    share = charges.lines.of
    cost_of_capital = charges.terms.hurdle_rate * charges.capital
    return {
        "standalone": charges.standalone * share(line, "standalone"),
        "xray": charges.xray * share(line, "xray"),
        "capital": charges.transfer_under(line) + cost_of_capital * share(line, "capital"),
    }


@dataclass(frozen=True, eq=False)
class _Charging:
    """The charges of the programme or of one line, before any total is decided."""

    charges: Charges
    methods: Mapping[str, Floats]
    transfer: Floats
    formula: Formula | None
    settings: Billing

    @property
    def weights(self) -> dict[str, float]:
        """A line with no formula is billed by the other methods, or else by standalone premium."""
        weights = self.settings.weights
        if self.formula or FORMULA not in weights:
            return weights
        others = {method: weight for method, weight in weights.items() if method != FORMULA}
        return {name: x / sum(others.values()) for name, x in others.items()} or {"standalone": 1.0}

    def with_unit_of(self, other: "_Charging", place: int) -> "_Charging":
        """A copy in which one unit has its figures from `other`."""
        units = self.charges.outcomes.units
        is_own = np.arange(len(units)) == place
        formula = self.formula
        if formula and other.formula:
            formula = formula.with_values_of(other.formula, [units[place]])
        return replace(
            self,
            methods={x: np.where(is_own, other.methods[x], own) for x, own in self.methods.items()},
            transfer=np.where(is_own, other.transfer, self.transfer),
            formula=formula,
        )

    def to(self, total: float | None, line: BilledLine | None = None) -> RiskCharges:
        """Blend the methods' charges, and scale them to the decided `total` if there is one.

        A formula shares the total of the methods beside it. `line` is the one charged, if any.
        """
        settings = self.settings
        weights = self.weights
        methods = dict(self.methods)
        transfer = self.transfer * (weights["xray"] if settings.add_expected_transfer else 0.0)
        others = {method: weight for method, weight in weights.items() if method != FORMULA}
        risk_based = float(methods["standalone"].sum())
        if others:
            blended = sum(weight * methods[method].sum() for method, weight in others.items())
            risk_based = float(blended + transfer.sum()) / sum(others.values())
        shares = self.formula.shares(self.charges.outcomes.units) if self.formula else None
        if shares is not None:
            methods[FORMULA] = shares * risk_based

        risk = np.sum([weight * methods[method] for method, weight in weights.items()], axis=0)
        indicated = (risk + transfer) * settings.discount
        incomes = {name: float(each.sum()) * settings.discount for name, each in methods.items()}
        if total is None:
            scale = settings.discount
        elif shares is not None and not others:  # then nothing rests on the simulation
            risk = methods[FORMULA] = shares * total
            incomes[FORMULA] = total
            scale = 1.0
        elif total and risk_based <= 0:
            own = line.settings.own_keys.get("total") if line else "billing.total"
            raise InputError.at(
                own or "billing.total",
                "the charges add up to nothing, so there are no shares of the total. Lower the "
                "retentions, or use a formula.",
                place=f"billing.total, for {line.name!r}" if line and not own else "",
            )
        else:
            scale = total and total / risk_based
        return RiskCharges(
            weights=weights,
            methods=methods,
            incomes=incomes,
            scale=scale,
            risk=risk * scale,
            transfer=transfer * scale,
            indicated=indicated,
            total=total,
        )


def _shares_of_the_rest(
    charging: Mapping[str, _Charging], totals: Mapping[str, float], terms: BillingTerms
) -> dict[str, float]:
    """The lines with no total share what the others leave of the programme's, by their charges."""
    if "" not in totals:
        return {}
    _, rest = _taken_and_left(totals, terms)
    others = [line.name for line in terms.lines if line.name not in totals and line.covered]
    indicated = {line: float(charging[line].to(None).indicated.sum()) for line in others}
    shares = terms.money.share(rest, indicated) if others and rest > 0 else {}
    return {line: float(shares.get(line, 0)) for line in charging if line not in totals}


def _taken_and_left(totals: Mapping[str, float], terms: BillingTerms) -> tuple[Decimal, Decimal]:
    """The sum of the lines' own totals, and what that leaves of the programme's."""
    money = terms.money
    taken = sum((money.exact(total) for line, total in totals.items() if line), money.zero)
    return taken, money.exact(totals[""]) - taken


def _added_up(lines: Mapping[str, RiskCharges], terms: BillingTerms) -> RiskCharges:
    """Among the charges by formula, a line that has none counts at what it is billed."""

    def summed(arrays: Sequence[Floats]) -> Floats:
        return np.asarray(np.sum(arrays, axis=0))

    every = lines.values()
    names = [*METHODS, FORMULA] if terms.formula else [*METHODS]
    is_decided = any(each.total is not None for each in every)
    totals = [float(each.billed.sum()) if each.total is None else each.total for each in every]
    return RiskCharges(
        weights=terms.settings.weights,
        methods={name: summed([x.methods.get(name, x.billed) for x in every]) for name in names},
        incomes={
            name: sum(each.incomes.get(name, total) for each, total in zip(every, totals))
            for name in names
        },
        scale=1.0,
        risk=summed([each.risk for each in every]),
        transfer=summed([each.transfer for each in every]),
        indicated=summed([each.indicated for each in every]),
        total=sum(totals) if is_decided else None,
        lines=lines,
    )


def lines_without_formula(terms: BillingTerms) -> Iterator[Notice]:
    """Warn of lines that are billed by risk, although the others are billed by formula."""
    if not (terms.are_lines_apart and terms.formula and FORMULA in terms.settings.weights):
        return
    lacking = [x.name for x in terms.lines if x.covered and x.name not in terms.formula.lines]
    if lacking:
        yield Notice(
            code="line_without_formula",
            text=f"Billed by risk, having no formula: {listing(lacking)}. If not meant, give "
            "the line factors, or add [[billing.factors]] for every line without its own.",
            subject="coverages",
        )
