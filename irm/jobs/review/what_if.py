"""A model kept in memory, against which scenarios are quoted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from irm import pipeline
from irm.analysis import Prepared
from irm.base.errors import InputError, Problem
from irm.billing.continuity import other_names
from irm.billing.funding import pool_funding
from irm.jobs.analyse import prior_year
from irm.jobs.review import words
from irm.jobs.review.scenario import (
    Move,
    ReviewScenario,
    changed,
    chosen,
    levers,
    moves_of,
    proposals_of,
)
from irm.jobs.run import check
from irm.mitigate.baseline import Baseline
from irm.mitigate.packages import OptionSet, PackageAppraiser
from irm.mitigate.selection import group_tolerance, select
from irm.mitigate.together import unit_gains
from irm.model import Model
from irm.pricing.context import Context
from irm.pricing.offer import Offer
from irm.pricing.quote import Quote
from irm.report.privacy import Privacy
from irm.results.mitigations import SelectionResult
from irm.results.record import Curve
from irm.results.what_if import Frontier, LimitUsed, PoolState, UnitChange, WhatIf
from irm.store.database import Store
from irm.tolerance.statements import usage


@dataclass(frozen=True, eq=False, kw_only=True)
class _Setting:
    """The programme with a scenario's changes, and none of its proposals."""

    changes: dict[str, object]
    moves: list[Move]
    prepared: Prepared
    baseline: Baseline
    appraiser: PackageAppraiser


class OpenModel:
    """Nothing is written, and the database is only read."""

    def __init__(self, model: Model, store: Store, context: Context) -> None:
        self.prepared, self.look = check(model, store)
        self.model = self.prepared.inputs.model
        self.prior = prior_year(self.prepared, store)
        inputs = self.prepared.inputs
        names = other_names(inputs, self.prior.books)
        self.privacy = Privacy(inputs.units, names, model.report.rulings)
        self.levers = {lever.key: lever for lever in levers(inputs)}
        self.baseline, _ = pipeline.price(self.prepared, self.prior, context)
        if refusal := self.baseline.offer.refusal:
            raise refusal
        self._measure, _ = group_tolerance(self.baseline)
        self._today = self._setting_of({}, self.prepared, self.baseline)
        self._latest = self._today
        self._pool_today = cache(partial(_pool, self.baseline.quote))
        self._selection: SelectionResult | None = None
        self._priced: dict[str, WhatIf | InputError] = {}

    def find_frontier(self) -> None:
        """Find the efficient sets of proposals. Later what-ifs are shown beside them."""
        if proposals := proposals_of(self.model):
            self._selection = select(self.baseline, proposals, self._today.appraiser)
            self._priced.clear()

    def _setting_of(
        self, changes: dict[str, object], prepared: Prepared, baseline: Baseline
    ) -> _Setting:
        appraiser = PackageAppraiser(baseline, proposals_of(prepared.inputs.model), self._measure)
        return _Setting(
            changes=changes,
            moves=moves_of(self.levers, changes),
            prepared=prepared,
            baseline=baseline,
            appraiser=appraiser,
        )

    def prepared_for(self, scenario: ReviewScenario) -> Prepared:
        """The model with a scenario's changes, on the same data and fits.

        The key of each problem is that of the lever which brought it.
        """
        model = changed(self.model, self.levers, scenario.changes)
        try:
            return pipeline.restate(self.prepared, model)
        except InputError as error:
            raise InputError(*self._at_levers(error.problems, scenario.changes)) from None

    def _at_levers(self, problems: Sequence[Problem], changes: Mapping[str, Any]) -> list[Problem]:
        """Undo the changes one by one. A problem belongs to the lever with which it goes away."""
        left = {move.lever.key: move.stated for move in moves_of(self.levers, changes)}
        found: list[Problem] = []
        while problems and left:
            key, _ = left.popitem()
            remaining = self._problems_with(left) if left else ()
            found += [Problem.at((key,), x.reason) for x in problems if x not in remaining]
            problems = [each for each in problems if each in remaining]
        return [*reversed(found), *problems]

    def _problems_with(self, changes: Mapping[str, Any]) -> Sequence[Problem]:
        try:
            pipeline.restate(self.prepared, changed(self.model, self.levers, changes))
        except InputError as error:
            return error.problems
        return ()

    def _setting(self, scenario: ReviewScenario, context: Context) -> _Setting:
        changes = dict(scenario.changes)
        if not changes:
            return self._today
        if changes != self._latest.changes:
            prepared = self.prepared_for(scenario)
            baseline = self.baseline
            if moves := _of_programme(moves_of(self.levers, changes)):
                try:
                    baseline, _ = pipeline.price(prepared, self.prior, context, baseline.quote)
                except InputError as error:
                    raise _refused(error, moves) from None
            self._latest = self._setting_of(changes, prepared, baseline)
        return self._latest

    def priced(
        self, scenarios: Mapping[str, ReviewScenario], context: Context
    ) -> dict[str, WhatIf | InputError]:
        """Each scenario's what-if, or why it has none. A scenario is priced only once."""
        found = {}
        for name, scenario in scenarios.items():
            content = repr((sorted(scenario.proposals), sorted(scenario.changes.items())))
            if content not in self._priced:
                try:
                    self._priced[content] = self.what_if(scenario, context)
                except InputError as error:  # a new one holds no frames, and so no simulated years
                    self._priced[content] = type(error)(*error.problems)
            found[name] = self._priced[content]
        return found

    def what_if(
        self, scenario: ReviewScenario, context: Context, *, survival: bool = False
    ) -> WhatIf:
        """Set a scenario beside today. Raises a run's `InputError` if it could not be billed.

        `survival` adds the pool's chance of that through time, which is slow.
        """
        setting = self._setting(scenario, context)
        model = setting.prepared.inputs.model
        proposals = chosen(model, scenario.proposals)
        before = self.baseline.quote
        reset = setting.baseline.quote

        context.progress("Quoting the proposals", 0, 1)
        offer = setting.baseline.offer
        if proposals:
            offer = Offer.of(setting.baseline.with_controls(proposals))
        if offer.refusal:
            moves = _of_programme(setting.moves) if setting.baseline.offer.refusal else []
            raise _refused(offer.refusal, moves)
        after = offer.quote
        places = [proposals_of(model).index(each) for each in proposals]
        setting.appraiser.remember(OptionSet(places), after)
        schedules = [setting.baseline.schedule(each) for each in proposals]
        gains = unit_gains(
            today=self.baseline.offer,
            without=setting.baseline.offer,
            after=offer,
            schedules=schedules,
            benefits=[setting.appraiser.full_benefit(OptionSet([place])) for place in places],
        )
        package = setting.appraiser.package(OptionSet(places))
        if package is None:
            raise InputError("These proposals cannot be combined. Switch one off.")

        new_premium = max(after.premium - before.premium, 0)
        outlay = math.fsum(each.outlay for each in schedules) + new_premium
        inputs = setting.prepared.inputs
        controls = [*setting.prepared.in_place.controls, *proposals]

        context.progress("Solvency", 0, 1)
        has_survival = survival and not model.outcomes
        used = zip(self.baseline.tolerances, usage(after.outcomes, self.baseline.statements))
        return WhatIf(
            year=inputs.year,
            currency=model.currency,
            changes=words.changes(self.model, model, proposals, setting.moves),
            units=_unit_changes(before, offer, gains.tolist()),
            group_gain=before.cost_of_risk - reset.cost_of_risk + package.eva,
            outlay=outlay,
            tolerances=[
                LimitUsed(
                    subject=old.statement.subject,
                    statement=old.statement.wording,
                    before=old.share,
                    after=new.share,
                )
                for old, new in used
            ],
            pool_before=self._pool_today(survival=has_survival),
            pool_after=_pool(after, survival=has_survival),
            frontier=self._frontier(package.cost + reset.premium - before.premium, package.risk),
            warnings=[
                *words.unmet_conditions(inputs, proposals),
                *words.over_budget(model, outlay),
                *words.changes_in_vain(inputs, controls, setting.moves),
                *words.limits_that_hold(offer),
            ],
            retention_overridden=[
                unit
                for control in controls
                for unit in words.retentions_overridden(inputs, control, setting.moves)
            ],
        )

    def _frontier(self, cost: float, risk: float) -> Frontier | None:
        selection = self._selection
        if selection is None:
            return None
        sets = selection.frontier
        return Frontier(
            measure=selection.measure_title,
            efficient=Curve(x=[each.cost for each in sets], y=[each.risk for each in sets]),
            limit=selection.limit,
            today=(selection.today.cost, selection.today.risk),
            scenario=(cost, risk),
        )


def _of_programme(moves: Sequence[Move]) -> list[Move]:
    """Those that act whether or not a proposal is switched on."""
    return [move for move in moves if move.lever.section != "mitigations"]


def _refused(refusal: InputError, moves: Sequence[Move]) -> InputError:
    """A run's refusal, with its class and text, and the key of the lever if only one has moved."""
    key = (moves[0].lever.key,) if len(moves) == 1 else ()
    start = "A run of this scenario would be refused"
    return type(refusal)(*(Problem(each, key, f"{start}: {each}") for each in refusal.problems))


def _unit_changes(before: Quote, after: Offer, gains: Sequence[float]) -> dict[str, UnitChange]:
    kept_before = before.charges.kept.tolist()
    kept_after = after.quote.charges.kept.tolist()
    changes = {}
    for place, (unit, each) in enumerate(after.bills.items()):
        assert each.bill is not None and each.unlimited is not None
        changes[unit] = UnitChange(
            bill_before=before.whole_bills[unit].total,
            bill_after=each.bill,
            kept_before=kept_before[place],
            kept_after=kept_after[place],
            gain=gains[place],
            bill_before_limits=each.unlimited,
            limits="; ".join(each.limits),
        )
    return changes


def _pool(found: Quote, *, survival: bool) -> PoolState:
    billing = found.programme.billing
    funding = pool_funding(found.charges, found.risk_charges, found.whole_bills, billing)
    return PoolState(
        deficit_chance=funding.billed.position.chance_down,
        survival=found.survival(found.income) if survival else None,
    )
