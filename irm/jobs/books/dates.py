"""The latest year that a settlement values, and the day as at which it does."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from irm.base.dates import RecordedDate, RecordedDates, date_key
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.history.claims import Claims, stated_date
from irm.intake.extracts import last_loss
from irm.jobs.books.actuals import Sources
from irm.ledger.books import Books
from irm.ledger.names import years_of


@dataclass(frozen=True, kw_only=True)
class Target:
    """The latest year to value, and the valuation date."""

    year: int
    as_of: date
    is_stated: bool
    """Whether someone stated that date, or it had to be told from the losses."""
    complete_to: date
    """The losses are known to be all that there are until this day, even if a year has none."""
    notices: Sequence[Notice]


def target_of(
    books: Books,
    sources: Sources,
    *,
    year: int | None,
    as_of: date | None,
    no_losses: bool,
    last_valued: date | None,
) -> Target:
    """Choose from the options and the losses. Without `year` it is never later than the model's."""
    if as_of and last_valued and as_of < last_valued:
        raise InputError(
            f"--as-of: the books are valued as at {last_valued}, and cannot go back to {as_of}. "
            "Give a later date, or reverse the later settlements."
        )
    keys = np.unique(np.concatenate([[0], *(rows["occurred"] for rows in sources.tables)]))
    dated = pd.DataFrame({"occurred": keys})
    dated["year"] = years_of(dated, books.terms)
    stated = _stated(sources)
    complete_to = date.max if no_losses else _complete_to(books, sources, as_of)
    years = [year] if year else _candidates(books, sources.model.year, as_of or stated)
    notices = []
    while len(years) > 1:
        period = books.terms[years[-1]].period
        has_losses = years[-1] in {*dated["year"], *books.valued} or complete_to >= period.start
        if has_losses and period.start <= (as_of or date.max):
            break
        waiting = years.pop()
        if not has_losses:
            text = f"No loss is dated in {waiting}, so it is not valued."
            text += " If it had none, add --no-losses."
            notices.append(Notice(code="year_without_losses", text=text, subject=str(waiting)))

    year = years[-1]
    period = books.terms[year].period
    if as_of is None and stated and stated >= period.start:
        as_of = max(stated, last_valued or stated)
    is_stated = as_of is not None
    if as_of is None:
        own = dated.loc[dated["year"] == year, "occurred"]
        as_of = max(_unstated(books, sources, year, own), last_valued or date.min)
    if as_of < period.start:
        raise InputError(
            f"{year} begins on {period.start}, so it cannot be valued as at {as_of}. Give a later "
            "--as-of, or an earlier --year."
        )
    notices += _on_date(sources, year, as_of, is_over=as_of >= period.last_day, is_stated=is_stated)
    return Target(
        year=year, as_of=as_of, is_stated=is_stated, complete_to=complete_to, notices=notices
    )


def _candidates(books: Books, model_year: int | None, day: date | None) -> list[int]:
    if model_year:
        return [year for year in books.terms if year <= model_year]
    begun = [y for y, terms in books.terms.items() if day and terms.period.start <= day]
    over = [y for y, terms in books.terms.items() if terms.period.last_day <= date.today()]
    return max(begun, over, key=len) or [min(books.terms)]


def _stated(sources: Sources) -> date | None:
    """The latest valuation date that the model or an extract states, unless later news has none."""
    given = sources.given_extracts
    imported = sources.register.extracts
    days = [stated_date(sources.model), *(each.as_of for each in (*imported, *given))]
    undated = [each.rows for each in given if not each.as_of]
    if any(each.as_of for each in imported):
        undated += [each.rows for each in imported if not each.as_of]
    if not any(days) and sources.settings.period:
        days = [sources.settings.period[1]]
        undated = sources.tables
    stated = max(filter(None, days), default=None)
    return stated if stated and all(last_loss(rows) <= stated for rows in undated) else None


def _complete_to(books: Books, sources: Sources, as_of: date | None) -> date:
    """A register that is dated speaks until then, and a year that is not over may well be empty."""
    settings = sources.settings
    days = [settings.as_of, sources.register.as_of]
    # A file that only --as-of has dated may be last year's, given by mistake.
    days += [each.as_of for each in sources.given_extracts if each.as_of != as_of]
    if as_of:
        ends = [terms.period.last_day for terms in books.terms.values()]
        days.append(None if as_of in ends or as_of > max(ends) else as_of)
    if sources.model.uses_bornhuetter_ferguson:
        days.append(settings.period and settings.period[1])
        days.append(settings.years and sources.model.fiscal_year(settings.years[1]).last_day)
    return max(filter(None, days), default=date.min)


def _unstated(books: Books, sources: Sources, year: int, own: "pd.Series[int]") -> date:
    """The year's end, or later if payments are. `own` are the dates of the year's."""
    today = date.today()
    period = books.terms[year].period
    first_month = sources.settings.fiscal_year_start
    if today < period.last_day:
        if own.empty:
            return today
        latest = RecordedDate.from_key(own.max())
        vague_end = min(latest.last_possible_day(first_month), today)
        return min(max(vague_end, last_loss(own.to_frame()), period.start), period.last_day)
    model_year = sources.model.year
    ends = [books.terms[each].period.last_day for each in books.valued]
    if model_year:
        ends.append(sources.model.fiscal_year(model_year - 1).last_day)
    everything = Claims([*sources.register.extracts, *sources.given_extracts])
    are_payments = sources.model.rows_are_dated_payments
    recorded = everything.last_recorded(first_month, losses_too=are_payments) or date.min
    return max(period.last_day, min(recorded, today), *(end for end in ends if end <= today))


def _on_date(
    sources: Sources, year: int, as_of: date, *, is_over: bool, is_stated: bool
) -> list[Notice]:
    notices = []
    if not (is_over or is_stated):
        text = (
            f"{year} is not over, so it is valued as at {as_of}, and only its days until then are "
            "earned. If the losses are known to a later day, give that with --as-of."
        )
        notices.append(Notice(code="year_not_over", severity="alert", text=text, subject=str(year)))
    latest = max(map(last_loss, sources.tables), default=date.min)
    if sources.model.developments and not is_stated and as_of < latest <= date.today():
        text = (
            f"The claims are valued as at {as_of}, though the register runs to {latest}. If they "
            "are as they stood later, the reserve is too high: give that day with --as-of."
        )
        notices.append(Notice(code="valuation_date_assumed", text=text, subject="--as-of"))
    if as_of > date.today():
        text = f"The valuation date, {as_of}, has not come yet, so losses may be missing."
        notices.append(Notice(code="valued_ahead", severity="alert", text=text, subject="--as-of"))
    drawn_up = _last_valued(sources.register, as_of)
    kept = sources.kept.rows
    was_given = kept is not None and kept["given_at"].max() >= date_key(as_of)
    if drawn_up and drawn_up < as_of and not (sources.given or was_given):
        text = (
            f"The register was last valued as at {drawn_up}, and this settlement is as at {as_of}. "
            "Its claims are taken not to have changed since, which lowers any IBNR."
        )
        notices.append(Notice(code="register_of_other_day", severity="alert", text=text))
    return notices


def _last_valued(claims: Claims, day: date) -> date | None:
    """The date of the register's last valuation up to a day. None if it does not say."""
    known = claims.known_by(day)
    if not known or known[-1].kind == "payments":
        return None
    last = known[-1]
    if "replaced" not in last.rows:
        return last.as_of
    keys = last.rows["valued"]
    latest = keys[~RecordedDates(keys).is_after(day)].max()
    return None if pd.isna(latest) else RecordedDate.from_key(latest).first_possible_day()
