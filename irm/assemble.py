"""From the model's keys and the fits to what the mathematics takes: a portfolio and its terms."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from irm.aggregate.portfolio import Cell, Portfolio
from irm.allocate.charges import Terms
from irm.allocate.comparison import DEFAULT_PRINCIPLES
from irm.allocate.principles import Rule
from irm.allocate.rule import Parameters
from irm.base.errors import InputError, Problems
from irm.base.text import label_key, listing
from irm.cover.insurance import Policy, overlaps
from irm.cover.scope import Scope
from irm.dependence import correlation
from irm.dependence.copulas import COPULAS, Copula
from irm.dependence.correlation import CellKey, InvalidMatrix, Loadings
from irm.dependence.shocks import Hit, Shock, Surge
from irm.distributions import Binomial, Constant, LossSize, Poisson
from irm.fit import scenarios
from irm.intake.inputs import Inputs
from irm.model import Model
from irm.model.pricing import retention_rule
from irm.model.risk import Insurance, ShockKeys
from irm.tolerance.statements import Statement


def cells_of(model: Model, fitted: Iterable[Cell], warnings: list[str]) -> tuple[Cell, ...]:
    """The fitted cells, with stated ones and expert scenarios in place of any for the same pair."""
    cells = {cell.key: cell for cell in fitted}
    stated = [Cell(c.unit, c.event_type, c.frequency, LossSize.of(c.severity)) for c in model.cells]
    for each in model.scenarios:
        frequency, severity = scenarios.distributions(each)
        stated.append(Cell(each.unit, each.event_type, frequency, LossSize.of(severity)))
    if replaced := [" / ".join(cell.key) for cell in stated if cell.key in cells]:
        warnings.append(f"Stated distributions replace the fits of {listing(replaced)}.")
    return tuple((cells | {cell.key: cell for cell in stated}).values())


def portfolio_of(inputs: Inputs, cells: Sequence[Cell], warnings: list[str]) -> Portfolio:
    model, problems = inputs.model, Problems()
    own = {
        unit.name: unit.event_retention for unit in model.units if unit.event_retention is not None
    }
    retentions = {unit: own.get(unit, model.pricing.event_retention) for unit in inputs.units}
    loadings = {}
    with problems.gather():
        loadings = loadings_of(inputs, [cell.key for cell in cells])
    portfolio = Portfolio(
        inputs.units,
        tuple(cells),
        _copula(model, warnings),
        loadings,
        tuple(map(_shock, model.shocks)),
        tuple(map(policy_of, model.insurance)),
        {unit: amount for unit, amount in retentions.items() if amount is not None},
    )
    with problems.gather(model.place()):
        require_workable(portfolio, ready=inputs.outcomes is not None)
    problems.raise_any()
    return portfolio


def require_workable(portfolio: Portfolio, ready: bool) -> None:
    problems = Problems()
    places = [(hit.unit, hit.event_type) for hit in portfolio.hits()]
    problems.add(
        *overlaps(portfolio.policies, [(u, "") for u in portfolio.units] if ready else places)
    )
    counted = [(cell.frequency, cell.hit) for cell in portfolio.cells]
    counted += [(shock.frequency, hit) for shock in portfolio.shocks for hit in shock.hits]
    if endless := [
        f"{h.unit} / {h.event_type}" for f, h in counted if f.expected and h.size.mean > 1e30
    ]:
        problems.add(
            f"the severity of {listing(endless)} has an infinite mean, "
            "so no charge exists. Give it "
            "a maximum loss (maximum = ... in the severity, or under [fit])."
        )
    if ready and (portfolio.event_retentions or any(p.per_event for p in portfolio.policies)):
        problems.add(
            "a ready table holds yearly totals, not events, so it cannot take an event_retention "
            "or a policy's deductible or limit. Use the annual terms."
        )
    if ready and any(policy.default_probability for policy in portfolio.policies):
        problems.add("a ready table cannot take a default_probability. Put it in the outcomes.")
    problems.raise_any()


def scope_of(units: Iterable[str], event_types: Iterable[str]) -> Scope:
    return Scope(frozenset(units), frozenset(event_types))


def policy_of(keys: Insurance) -> Policy:
    terms = keys.model_dump(exclude={"unit", "event_type"}, exclude_none=True)
    return Policy(scope=scope_of(keys.unit, keys.event_type), **terms)


def _shock(keys: ShockKeys) -> Shock:
    hits = (
        Hit(
            loss.unit,
            loss.event_type,
            LossSize.of(loss.severity or Constant(value=loss.amount or 0)),
        )
        for loss in sorted(keys.losses, key=lambda loss: (loss.unit, loss.event_type))
    )
    surges = (
        Surge(scope_of(s.unit, s.event_type), s.frequency_factor, s.severity_factor)
        for s in keys.surges
    )
    once = Binomial(trials=1, probability=keys.probability or 0)
    frequency = once if keys.frequency is None else Poisson(mean=keys.frequency)
    return Shock(keys.name, frequency, tuple(hits), tuple(surges))


def _copula(model: Model, warnings: list[str]) -> Copula:
    keys, kind = model.dependence, COPULAS[model.dependence.copula]
    if model.outcomes and keys.model_fields_set:
        warnings.append("[dependence] has no effect: a ready table holds its own dependence.")
    elif keys.copula in ("independent", "comonotonic") and keys.model_fields_set - {"copula"}:
        warnings.append(
            f"The other keys of [dependence] have no effect on the {keys.copula} copula."
        )
    matched = keys.copula in ("gumbel", "rotated_clayton")
    return kind(keys.df, keys.theta or (kind.theta_for(keys.correlation or 0) if matched else 1.0))


def loadings_of(inputs: Inputs, cells: Sequence[CellKey]) -> dict[CellKey, Loadings]:
    keys, cells = inputs.model.dependence, sorted(cells, key=lambda key: tuple(map(label_key, key)))
    if not (cells and COPULAS[keys.copula].elliptical):
        return {}
    other = keys.correlation or 0.0
    unit, kind = (other if own is None else own for own in (keys.same_unit, keys.same_event_type))
    place = inputs.model.place("dependence")
    try:
        if inputs.matrix is None:
            return dict(zip(cells, correlation.from_structure(cells, unit, kind, other)))
        place, labels, matrix = inputs.matrix
        try:
            correlation.require_valid(matrix)
        except InvalidMatrix as invalid:
            rows = [
                ",".join([label, *(f"{x:g}" for x in row)])
                for label, row in zip(labels, invalid.nearest)
            ]
            table = "\n".join(["", ",".join(["", *labels]), *rows])
            raise InputError(f"{invalid}. The nearest valid matrix is:{table}") from None
        return dict(zip(cells, correlation.from_matrix(_between_cells(inputs, cells))))
    except InvalidMatrix as invalid:
        classes = correlation.structured_matrix(cells, 2, 3, 4)
        names = {2: "same_unit", 3: "same_event_type", 4: "correlation"}
        nearest = [
            f"{name} = {math.trunc(1000 * invalid.nearest[classes == code].mean()) / 1000:g}"
            for code, name in names.items()
            if (classes == code).any()
        ]
        raise InputError(
            f"{place}: {invalid}. The nearest that can are {listing(nearest)}."
        ) from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _between_cells(inputs: Inputs, cells: Sequence[CellKey]) -> np.ndarray:
    """The file's matrix spread over cells. Cells under one label take `same_unit` or its like."""
    assert inputs.matrix is not None
    (units, kinds), keys, (_, labels, matrix) = (
        inputs.labels,
        inputs.model.dependence,
        inputs.matrix,
    )
    by_pair = {}
    for number, label in enumerate(labels):
        for cut in (n for n, character in enumerate(label) if character == "/"):
            by_pair[units.name(label[:cut].strip()), kinds.name(label[cut + 1 :].strip())] = number
    readings = (
        (list(map(by_pair.get, cells)), None),
        (
            list(map({units.name(x): n for n, x in enumerate(labels)}.get, (u for u, _ in cells))),
            keys.same_unit,
        ),
        (
            list(map({kinds.name(x): n for n, x in enumerate(labels)}.get, (k for _, k in cells))),
            keys.same_event_type,
        ),
    )
    places, within = min(readings, key=lambda reading: reading[0].count(None))
    if lacking := [" / ".join(cell) for cell, place in zip(cells, places) if place is None]:
        raise InputError(
            f"the matrix does not cover {listing(lacking)}. Label it by unit, by event type, or by "
            "'unit / event type'."
        )
    index = np.array(places)
    if np.abs(np.diag(matrix) - 1).max() > 1e-9:
        raise InputError("the diagonal must be all ones.")
    spread = matrix[np.ix_(index, index)]
    if within is not None:
        spread[index[:, None] == index] = within
        np.fill_diagonal(spread, 1.0)
    return np.asarray(spread)


def terms_of(inputs: Inputs) -> Terms:
    model = inputs.model
    own = {unit.name: unit for unit in model.units}
    retentions, targets = {}, {}
    for name in inputs.units:
        unit = own.get(name)
        rule = model.pricing.retention if unit is None or unit.retention is None else unit.retention
        retentions[name], targets[name] = (
            retention_rule(rule),
            (unit and unit.r2r) or model.pricing.r2r,
        )
    scaled = (
        model.xray.charge in ("tiers", "measure")
        and "xray_multiple" not in model.pricing.model_fields_set
    )
    capital = model.capital
    return Terms(
        retentions,
        targets,
        model.xray,
        1.0 if scaled else model.pricing.xray_multiple,
        capital.model_copy(update={"measure": "xtvar"}) if capital.measure == "ruin" else capital,
        capital.hurdle_rate,
        capital.amount,
        model.preference.fitted() if model.preference else None,
        inputs.exposures,
        model.billing.add_expected_transfer,
    )


def rules_of(model: Model, terms: Terms) -> dict[str, Rule]:
    """The principles to compare, by name, each completed from [capital]."""
    inherited = {key: getattr(terms.capital, key) for key in Parameters.model_fields if key != "a"}
    if not model.allocations:
        rules = {
            p: Rule.model_construct(None, principle=p, **inherited) for p in DEFAULT_PRINCIPLES
        }
        return rules | {terms.capital.principle: terms.capital}
    rules = {}
    for each in model.allocations:
        given = each.model_fields_set | (
            {"w1", "w2"} if each.model_fields_set & {"h1", "h2"} else set()
        )
        update = {key: value for key, value in inherited.items() if key not in given}
        rules[each.name or each.principle] = each.model_copy(update=update)
    return rules


def statements_of(inputs: Inputs) -> list[Statement]:
    statements = []
    for keys in inputs.model.tolerances:
        units = keys.unit or inputs.units
        if keys.division:
            units = tuple(unit for unit, part in inputs.divisions.items() if part == keys.division)
        measure = keys.model_copy(update={"level": 1 - 1 / keys.once_in}) if keys.once_in else keys
        subject = keys.division or listing(keys.unit) or "Group"
        statements.append(
            Statement(keys.name or "", subject, units, measure, keys.amount, keys.probability)
        )
    return statements
