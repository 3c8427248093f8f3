"""The reserving basis, and a year's losses as that expects them to end."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import label_key
from irm.cover.actual_year import in_pools_layer
from irm.cover.terms import Cover
from irm.history.development import YEAR, Pattern, Patterns, bornhuetter_ferguson, chain_ladder
from irm.history.lines import Lines
from irm.history.own_triangles import OwnHistory
from irm.history.patterns import LinePatterns
from irm.ledger import claims
from irm.ledger.contract import Contract
from irm.ledger.names import Names
from irm.model import Model
from irm.model.data import Development
from irm.model.risk import ALL


@dataclass(frozen=True, kw_only=True)
class Basis:
    """How the books reserve: the model's choices, and what they gave when last estimated.

    It is stored as JSON, so a new field needs a default.
    """

    choices: str = ""
    """As `choices_of` gives them. Empty for no development."""
    patterns: Patterns = field(default_factory=Patterns)
    pooled: Mapping[int, Pattern] = field(default_factory=dict)
    """By year of cover, how the part of the claims that its terms leave to the pool develops."""
    expected: Mapping[int, float] = field(default_factory=dict)
    """Under Bornhuetter-Ferguson, the expected loss of each whole year."""
    is_expected_stated: bool = False
    lines: "Mapping[str, Basis]" = field(default_factory=dict)
    """If some lines develop by themselves, each one's basis by its name, and the rest's under ''.

    The patterns and expected losses above are then unused."""
    line_of_type: Mapping[str, str] = field(default_factory=dict)
    """By the key of each event type that a coverage names, its place in `lines`, or ''."""
    line_of_other_types: str = ""

    @property
    def has_expected_losses(self) -> bool:
        return bool(self.expected) or any(each.expected for each in self.lines.values())

    def following(self, earlier: "Basis") -> "Basis":
        """A stated expected loss is of its model's year, so a later model lowers no earlier one."""
        before = earlier.lines or {"": earlier}
        lines = {name: x.following(before.get(name, x)) for name, x in self.lines.items()}
        expected = self.expected
        if self.is_expected_stated:
            held = before[""].expected
            expected = {y: max(x, held.get(y, 0.0)) for y, x in expected.items()}
        return replace(self, expected=expected, lines=lines)

    def line_of(self, event_type: str, names: Names) -> str:
        """The line that develops an event type of any year; '' if the programme does."""
        today = {names.event_type_today(key): line for key, line in self.line_of_type.items()}
        renamed = today.get(names.event_type_today(event_type), self.line_of_other_types)
        return self.line_of_type.get(label_key(event_type), renamed)

    def reserves_as(self, other: "Basis", event_types: Iterable[str], names: Names) -> bool:
        """Whether both make the same choices for these event types, whatever their lines' names."""
        if not (self.lines or other.lines):
            return self.choices == other.choices

        def choices(basis: Basis, event_type: str) -> str:
            return basis.lines.get(basis.line_of(event_type, names), basis).choices

        return all(choices(self, name) == choices(other, name) for name in event_types)


def choices_of(model: Model, settings: Development | None, *, is_own: bool) -> str:
    """All in a model that decides how it reserves. While that stays, new data move the reserve.

    `is_own` says that the pattern comes from the claims, so that it matters from when they count.
    """
    if settings is None:
        return ""
    choices = settings.model_dump(exclude={"as_of", "loss_runs"}, exclude_defaults=True)
    choices["first_run"] = min(settings.loss_runs, default=None)
    choices["is_own"] = is_own
    if model.losses and (is_own or settings.is_cape_cod):
        window = model.losses.years or model.losses.period
        choices["from"] = window and window[0]
    return json.dumps(choices, default=str, sort_keys=True)


def estimate(
    model: Model,
    lines: Lines,
    development: Sequence[LinePatterns],
    expected: Mapping[str, Mapping[int, float]],
    terms: Mapping[int, Contract],
    names: Names,
) -> Basis:
    """The model's own basis for these years of cover, on today's claims."""
    by_line = {}
    for each in development:
        settings = each.line.development
        by_line[each.line.name] = Basis(
            choices=choices_of(model, settings, is_own=each.history is not None),
            patterns=each.patterns,
            pooled=_pools_patterns(each, terms, names),
            expected=expected.get(each.line.name, {}),
            is_expected_stated=bool(settings and settings.expected_loss),
        )
    if len(by_line) == 1:
        return by_line[lines.programme.name]
    line_of_type = {key: lines.developing(key).name for key in lines.named_types}
    choices = {name: basis.choices for name, basis in by_line.items()}
    return Basis(
        choices=json.dumps([choices, line_of_type], sort_keys=True),
        lines=by_line,
        line_of_type=line_of_type,
        line_of_other_types=lines.developing_other_types.name,
    )


def _pools_patterns(
    own: LinePatterns, terms: Mapping[int, Contract], names: Names
) -> dict[int, Pattern]:
    """For each year whose terms cut claims off, how the pool's part of them develops."""
    pooled: dict[int, Pattern] = {}
    by_terms: list[tuple[tuple[Cover, set[str]], Pattern | None]] = []
    for year, contract in terms.items():
        cover = contract.cover
        if not (own.history and (cover.layers or any(each.limit for each in cover.coverages))):
            continue
        alike = cover, set(contract.units)
        found = [pattern for each, pattern in by_terms if each == alike]
        tail = own.patterns.amounts.tail
        pattern = found[0] if found else _of_pools_layer(own.history, contract, names, tail)
        by_terms.append((alike, pattern))
        if pattern:
            pooled[year] = pattern
    return pooled


def _of_pools_layer(
    history: OwnHistory, terms: Contract, names: Names, tail: float
) -> Pattern | None:
    """Every year's claims as they would fall under these terms. None if too few reach the pool."""

    def borne(losses: pd.DataFrame) -> Floats:
        if losses.empty:
            return np.zeros(0)
        return _in_layer(as_if_under(losses, terms, names), terms)

    try:
        pattern = chain_ladder(history.triangle(borne), tail)
    except InputError:
        return None
    return pattern if pattern.ultimate else None


def as_if_under(losses: pd.DataFrame, terms: Contract, names: Names) -> pd.DataFrame:
    """Losses of any year under the names of this one, as far as it has them."""
    candidates = names.candidates(list(losses["unit"].unique()), terms)
    units = {label: found[0] if found else label for label, found in candidates.items()}
    event_types = {label: names.event_type(label, terms) for label in losses["event_type"].unique()}
    return losses.assign(
        unit=losses["unit"].map(units), event_type=losses["event_type"].map(event_types)
    )


def lines_at_ultimate(
    losses: pd.DataFrame,
    terms: Contract,
    basis: Basis,
    as_of: date,
    *,
    typical: pd.DataFrame,
    names: Names,
) -> pd.DataFrame:
    """A year's losses at their final cost, each line's on its own basis."""
    if not basis.lines:
        return at_ultimate(losses, terms, basis, as_of, typical)
    event_types = {*terms.event_types, *losses["event_type"], *typical["event_type"]}
    parts = [losses[:0].assign(multiple=1.0)]
    for line, own_basis in basis.lines.items():
        own = sorted(name for name in event_types if basis.line_of(name, names) == line)
        if own:
            own_losses, like = (rows[rows["event_type"].isin(own)] for rows in (losses, typical))
            parts.append(
                at_ultimate(own_losses, replace(terms, event_types=own), own_basis, as_of, like)
            )
    return pd.concat(parts, ignore_index=True)


def at_ultimate(
    losses: pd.DataFrame, terms: Contract, basis: Basis, as_of: date, typical: pd.DataFrame
) -> pd.DataFrame:
    """A year's losses at their final cost. Each stands for its `multiple` of losses like it.

    Chain ladder grows the year's own. Bornhuetter-Ferguson adds a share of the `typical` losses of
    all years, since a young year's first few say little of who will have the rest.
    """
    age = terms.period.age(as_of)
    patterns = basis.patterns
    own_layer = basis.pooled.get(terms.year)
    amounts = losses["amount"].to_numpy()
    ultimate = None
    if basis.expected and patterns.amounts.develops:
        expected = _expected(terms, basis, as_of)
        typical = typical if len(typical) else _one_for_each_unit(terms, expected)
        if own_layer and own_layer.ultimate and patterns.amounts.ultimate:
            ratio = own_layer.ultimate / patterns.amounts.ultimate
            unreported = expected * ratio * (1 - 1 / own_layer.to_ultimate(age))
            sizes = _in_layer(typical, terms)
        else:
            developed = 1 / patterns.amounts.to_ultimate(age)
            ultimate = bornhuetter_ferguson(amounts.sum(), expected=expected, developed=developed)
            unreported = ultimate - amounts.sum()
            sizes = typical["amount"].to_numpy()
        covered = typical["unit"].map(_shares_covered(terms, as_of)).to_numpy(dtype=float)
        # The expected loss allows for the part years that were issued, and for no later sale.
        as_issued = np.where(typical["unit"].isin(terms.years_covered.keys()), covered, 1.0)
        size = float((sizes * as_issued).sum())
        if unreported >= 0 and size > 0:
            multiples = covered * unreported / size
            more = typical.assign(claim=typical["claim"] + " like", multiple=multiples)
            more["claim"] = more["claim"].where(claims.has_id(typical), "")
            return pd.concat([losses.assign(multiple=1.0), more], ignore_index=True)
    if own_layer:
        return losses.assign(multiple=own_layer.to_ultimate(age))
    growth = patterns.growth(amounts, losses["open"].to_numpy(dtype=bool), age, ultimate)
    return losses.assign(amount=amounts * growth, multiple=patterns.counts.to_ultimate(age))


def _expected(terms: Contract, basis: Basis, as_of: date) -> float:
    """Of the months that have passed. A year new to the basis is like its nearest."""
    nearest = min(basis.expected, key=lambda year: abs(year - terms.year))
    return basis.expected[nearest] * terms.period.age(min(as_of, terms.period.last_day)) / YEAR


def _one_for_each_unit(terms: Contract, expected: float) -> pd.DataFrame:
    """Where no year has had a loss, each unit's part of the expected loss stands for them."""
    bills = np.array([max(float(unit.billed), 0.0) for unit in terms.units.values()])
    shares = bills / bills.sum() if bills.any() else 1 / len(bills)
    event_type = next(iter(terms.event_types), ALL)
    units = pd.DataFrame({"unit": list(terms.units), "event_type": event_type, "claim": ""})
    return units.assign(amount=expected * shares)


def _shares_covered(terms: Contract, as_of: date) -> dict[str, float]:
    """Of the year's days that have passed, each unit's share under cover."""
    passed = terms.period.between(None, as_of)
    return {
        name: passed.between(unit.joined, unit.left).days / (passed.days or 1)
        for name, unit in terms.units.items()
    }


def _in_layer(losses: pd.DataFrame, terms: Contract) -> Floats:
    return in_pools_layer(terms.cover, claims.incidence(losses), losses["amount"].to_numpy())
