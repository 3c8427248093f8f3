"""Step 4: what-ifs on the saved model, for the whole review or for one unit."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from markupsafe import Markup

from irm.base.errors import InputError, KeyPath, Problem
from irm.base.files import digest
from irm.billing.rules import RulesConflict
from irm.jobs.review import scenario as scenarios
from irm.jobs.review.edits import adopting, adoption_notes, saving
from irm.jobs.review.pack import review_pack
from irm.jobs.review.scenario import Lever, ReviewScenario, proposals_of
from irm.jobs.review.what_if import OpenModel
from irm.model.flat import as_typed
from irm.report import what_if
from irm.web.keys import AMBIGUOUS, is_ambiguous
from irm.web.page import Page
from irm.web.steps import bills, editing
from irm.web.tasks import Answer
from irm.web.workspace import UnitView

_MOST_KEPT = 5
_MOST_UNITS_LISTED = 30
_RULES_CONFLICT = (
    "No bill can be offered: with this change, the minimum and the limits on change cannot all "
    "hold. The risk function would have to relax one first."
)
_NOT_READY = "There is no bill to show for this unit now. Open its view again from the review."


def _field(key: str) -> str:
    """A lever's or a proposal's field. It goes by a code, which names no unit to another."""
    return "f" + digest(key.encode())[:10]


class _Review:
    """The model, open for what-ifs, and the scenario that the form describes."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.opened = page.remembered("review", self._open)
        self.kept = page.workspace.kept.setdefault(page.draft.path, {})

    def _open(self) -> OpenModel:
        page = self.page
        opened = OpenModel(page.model, page.store, page.context)
        page.context.progress("Finding the efficient sets", 0, 1)
        opened.find_frontier()
        return opened

    @cached_property
    def proposals(self) -> dict[str, str]:
        """Their names, by field."""
        unit = self.page.unit
        every = proposals_of(self.opened.model)
        return {_field(x.name): x.name for x in every if unit is None or unit in x.unit}

    @cached_property
    def levers(self) -> dict[str, Lever]:
        """By field. Of many units' retentions, only those that the form has sent."""
        unit = self.page.unit
        has_few = len(self.opened.prepared.inputs.units) <= _MOST_UNITS_LISTED

        lines = self.opened.model.coverages

        def is_shown(field: str, lever: Lever) -> bool:
            if lever.section == "mitigations":
                return _field(lever.entry) in self.proposals
            if lever.section == "units":
                return lever.entry == unit if unit else has_few or field in self.page.fields
            if lever.key == "billing.total" and lines and all(x.total is not None for x in lines):
                return False
            return unit is None

        every = {_field(f"lever {key}"): lever for key, lever in self.opened.levers.items()}
        return {field: lever for field, lever in every.items() if is_shown(field, lever)}

    @property
    def scenario(self) -> ReviewScenario:
        fields = self.page.fields
        typed = [(lever, fields.get(field, lever.text)) for field, lever in self.levers.items()]
        for lever, text in typed:
            if text != lever.text and is_ambiguous(text, lever.annotations):
                raise InputError(Problem.at((lever.key,), AMBIGUOUS))
        return ReviewScenario(
            tuple(name for field, name in self.proposals.items() if field in fields),
            {lever.key: text for lever, text in typed if text.strip() != lever.text},
        )

    @property
    def others(self) -> dict[str, ReviewScenario]:
        """Those that are saved in the model, and then those that are kept."""
        return scenarios.saved(self.opened.model) | self.kept

    @property
    def name(self) -> str:
        name = self.page.typed("name")
        if not name:
            raise InputError.at("name", "Give the scenario a name.")
        return name

    def link_to(self, scenario: ReviewScenario) -> str:
        """The address of the form with a scenario filled in."""
        fields = {_field(name): "on" for name in scenario.proposals}
        for key, value in scenario.changes.items():
            if lever := self.opened.levers.get(key):
                fields[_field(f"lever {key}")] = as_typed(value, lever.annotations)
        return self.page.link("review", **fields)

    def private(self, text: str) -> str:
        unit = self.page.unit
        return self.opened.privacy.masked(text, unit) if unit else text


def _action(work: Callable[[_Review], Answer]) -> Callable[[Page], Answer]:
    """Each problem that a lever causes goes to its field, in words that the reader may see."""

    def act(page: Page) -> Answer:
        review = _Review(page)
        try:
            return work(review)
        except InputError as error:
            if page.unit and isinstance(error, RulesConflict):  # its words give the group's total
                raise InputError(_RULES_CONFLICT) from None
            fields: dict[KeyPath, KeyPath] = {
                (x.key,): (name,) for name, x in review.levers.items()
            }
            problems = (
                Problem(
                    review.private(each),
                    fields.get(each.key) or (() if page.unit else each.key),
                    review.private(each.reason),
                )
                for each in error.problems
            )
            raise InputError(*problems) from None

    return act


def require_own_bill(page: Page) -> None:
    """For one unit's view. What is wrong with the model is for the analyst alone to read."""
    with suppress(InputError):
        if page.unit in _Review(page).opened.prepared.inputs.units:
            return
    raise InputError(_NOT_READY)


def draw(page: Page) -> Markup:
    review = _Review(page)
    groups: dict[tuple[str, str], dict[str, Lever]] = {}
    for field, lever in review.levers.items():
        entry = lever.entry if lever.section in ("mitigations", "insurance") else ""
        section = {"pricing": "units", "dependence": "billing"}.get(lever.section, lever.section)
        groups.setdefault((section, entry), {})[field] = lever
    units = () if page.unit else review.opened.prepared.inputs.units
    return page.render(
        "review.html",
        review=review,
        groups=groups,
        views={x: page.workspace.token_for(UnitView(page.draft.path, x)) for x in units},
    )


def _draw_for_unit(page: Page) -> Answer:
    issued = [each for each in page.milestones.issued_papers if each.unit == page.unit]
    html = page.render("unit.html", body=draw(page), issued=issued)
    return {"html": {"main": html}, "version": page.version, "title": page.unit, "next": "what-if"}


def _what_if(review: _Review, *, survival: bool = False) -> Answer:
    page = review.page
    opened = review.opened
    found = opened.what_if(review.scenario, page.context, survival=survival)
    if page.unit:
        return {"html": {"answer": page.section(what_if.for_unit(found, page.unit))}}
    priced = opened.priced(review.others, page.context)
    others = page.render(
        "scenarios.html",
        table=page.section(what_if.side_by_side(priced)),
        links={
            name: review.link_to(scenario)
            for name, scenario in review.others.items()
            if not isinstance(priced[name], InputError)
        },
        has_kept=bool(review.kept),
    )
    html = {"answer": page.section(what_if.for_group(found)), "others": others}
    return {"html": html, "later": None if survival or opened.model.outcomes else "survival"}


def _keep(review: _Review) -> Answer:
    name = review.name
    if name.casefold() in map(str.casefold, review.others):
        raise InputError.at("name", f"There is a scenario {name!r} already.")
    if len(review.kept) == _MOST_KEPT:
        raise InputError.at("name", f"{_MOST_KEPT} are kept. Clear them first.")
    review.opened.what_if(review.scenario, review.page.context)  # one with a problem is not kept
    review.kept[name] = review.scenario
    return {"next": "what-if", "said": f"{name} is kept below, until irm stops."}


def _clear(review: _Review) -> Answer:
    review.kept.clear()
    return {"next": "what-if"}


def _save(review: _Review) -> Answer:
    page = review.page
    name = review.name
    edits = saving(review.opened, review.scenario, name)
    said = editing.saved(page.draft.changed_to(page.draft.text.edited(edits)))
    review.kept.pop(name, None)
    return page.redrawn(f"{name} is a scenario of the model. {said}")


def _adopt(review: _Review) -> Answer:
    """Show the bills with the scenario as the programme. Once they have been shown, save it."""
    page = review.page
    scenario = review.scenario
    text = page.draft.text
    draft = page.draft.changed_to(text.edited(adopting(review.opened, text, scenario)))
    if page.was_shown(draft.content):
        return {"go": page.link("bills"), "said": f"Adopted. {editing.saved(draft)}"}
    found = review.opened.what_if(scenario, page.context)
    words = [*found.changes, *found.warnings, *adoption_notes(review.opened, scenario)]
    return bills.confirmation(page, draft, words, action="adopt", label="Save it as the programme")


def _pack(review: _Review) -> Answer:
    page = review.page
    return page.download(review_pack(review.opened, review.scenario, review.others, page.context))


def _own_statement(review: _Review) -> Answer:
    page = review.page
    assert page.unit is not None
    issued = page.issued
    papers = issued if issued and page.unit in issued.results.units else page.bills
    return page.download(papers.statement_file(page.unit))


ACTIONS = {
    "what-if": _action(_what_if),
    "survival": _action(lambda review: _what_if(review, survival=True)),
    "keep": _action(_keep),
    "clear": _action(_clear),
    "save-scenario": _action(_save),
    "adopt": _action(_adopt),
    "pack": _action(_pack),
}
UNIT_ACTIONS = {
    "draw": _draw_for_unit,
    "what-if": ACTIONS["what-if"],
    "own-statement": _action(_own_statement),
}
