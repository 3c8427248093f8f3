"""Steps 3b and 3c: insurance, retentions, dependence and shocks."""

import math

from irm.analysis import Analysis
from irm.base.text import listing
from irm.report.document import Column, Section, Table, summed
from irm.report.figures import CHANCE, PERCENT, RATIO
from irm.report.sections.common import unit_column


def cover(run: Analysis) -> Section:
    return Section(
        "Insurance and shocks" if run.stresses or run.model.insurance else "Who bears the losses",
        _who_bears(run),
        _policies(run),
        _dependence(run),
        _shocks(run),
        _stress_by_unit(run),
        sheet="Cover",
    )


def _who_bears(run: Analysis) -> Table:
    charges, events = run.charges, run.priced.played.portfolio.event_retentions
    insured = sum(run.priced.played.expected_recoveries.values(), 0 * charges.kept)
    columns = [
        unit_column(run.units),
        Column("Retention", (None if math.isinf(x) else x for x in charges.retention)),
        *[Column("Retention an event", map(events.get, run.units))] * bool(events),
        summed("Gross loss", charges.outcomes.means + insured),
        *[summed("Paid by insurers", insured)] * bool(run.model.insurance),
        summed("Kept by the unit", charges.kept),
        summed("Borne by the pool", charges.transfer),
    ]
    return Table("Who bears an average year's loss", columns)


def _policies(run: Analysis) -> Table:
    played = run.priced.played
    policies = played.portfolio.policies
    scopes = (sorted(p.scope.units) + sorted(p.scope.event_types) for p in policies)
    columns = (
        Column("Policy", (policy.name for policy in policies), total="Total"),
        Column("Covers", (listing(scope) or "everything" for scope in scopes)),
        *(
            Column(
                key.replace("_", " ").capitalize(), (getattr(policy, key) for policy in policies)
            )
            for key in ("deductible", "limit", "annual_deductible", "annual_limit")
        ),
        Column("Share", (policy.share for policy in policies), PERCENT),
        Column(
            "Chance of not paying", (policy.default_probability for policy in policies), PERCENT
        ),
        summed("Premium", (policy.premium for policy in policies)),
        summed("Expected recoveries", (played.expected_recoveries[p.name].sum() for p in policies)),
    )
    return Table("Insurance", columns)


def _dependence(run: Analysis) -> Table | None:
    achieved, seen, keys = (
        run.breakdown.correlations,
        run.historical_correlations,
        run.model.dependence,
    )
    if not achieved:
        return None
    text = f"Cells' annual totals are {keys.copula}."
    if keys.copula not in ("independent", "comonotonic"):
        stated = keys.model_dump(exclude={"copula", "matrix"}, exclude_none=True)
        terms = [
            f"{k.replace('_', ' ')} {x:g}"
            for k, x in stated.items()
            if k != "df" or keys.copula == "t"
        ]
        terms += ["a matrix of correlations"] * bool(keys.matrix)
        text = (
            f"Cells' annual totals are linked by a {keys.copula.replace('_', ' ')} copula: "
            f"{listing(terms)}."
        )
    columns = [Column("Pairs", achieved), Column("In the model", achieved.values(), RATIO)]
    if seen:
        columns.append(Column("In the history", map(seen.get, achieved), RATIO))
        text += " A few years of history can only hint at correlation."
    return Table("Rank correlation between cells", columns, text)


def _shocks(run: Analysis) -> Table:
    shocks, parts = run.stresses, run.breakdown.parts
    columns = (
        Column("Shock", (each.name for each in shocks)),
        Column("Chance a year", (each.chance for each in shocks), CHANCE),
        Column("Gross loss", (each.gross.sum() for each in shocks)),
        Column("Paid by insurers", (each.insured.sum() for each in shocks)),
        Column("Kept by units", (each.kept.sum() for each in shocks)),
        Column("Borne by the pool", (each.pool.sum() for each in shocks)),
        Column("X-Ray charge", (sum(p.xray for p in parts if p.shock == s.name) for s in shocks)),
    )
    note = "What each would add to the year, on average. A surge's X-Ray charge is in its cells."
    return Table("Stress tests: if the shock happened", columns, note)


def _stress_by_unit(run: Analysis) -> Table:
    rows = [(s, n) for s in run.stresses for n in range(len(run.units)) if s.gross[n] or s.pool[n]]
    titles = ("Gross loss", "Paid by insurers", "Kept by the unit", "Borne by the pool")
    columns = (
        Column("Shock", (shock.name for shock, _ in rows)),
        Column("Unit", (run.units[n] for _, n in rows)),
        *(
            Column(title, (getattr(shock, key)[n] for shock, n in rows))
            for title, key in zip(titles, ("gross", "insured", "kept", "pool"))
        ),
    )
    return Table("Stress tests by unit", columns)
