"""The edits to a model's text that save a scenario, or make it the programme."""

from collections.abc import Iterator
from typing import Any

from irm.base.errors import InputError, KeyPath, Problems
from irm.base.text import label_key
from irm.intake.entries import with_units
from irm.jobs.review.scenario import ReviewScenario, changed, chosen, keys_to_set, moves_of, saved
from irm.jobs.review.what_if import OpenModel
from irm.jobs.review.words import unmet_conditions
from irm.mitigate.in_place import FACTORS
from irm.model.mitigation import Mitigation
from irm.model.text import ModelText
from irm.pricing.context import Context
from irm.tables.reader import Reader

_CHANGES_NOTHING = "changes nothing. Switch a proposal on, or change a term."


def saving(opened: OpenModel, scenario: ReviewScenario, name: str) -> dict[KeyPath, Any]:
    """The edits that add a scenario to [[review.scenarios]]. One with no price is refused."""
    name = " ".join(name.split())
    taken = saved(opened.model)
    if not label_key(name):
        raise InputError.at("name", "give the scenario a name.")
    if label_key(name) in map(label_key, taken):
        reason = f"there is a scenario {name!r} already. Choose another name."
        raise InputError.at("name", reason)
    if not _changes_something(opened, scenario):
        raise InputError.at("name", f"this scenario {_CHANGES_NOTHING}")
    entry: dict[str, Any] = {"name": name}
    if proposals := chosen(opened.model, scenario.proposals):
        entry["proposals"] = [each.name for each in proposals]
    if moves := moves_of(opened.levers, scenario.changes):
        entry["changes"] = {x.lever.key: "" if x.stated is None else x.stated for x in moves}
    return {("review", "scenarios", len(taken)): entry}


def _changes_something(opened: OpenModel, scenario: ReviewScenario) -> bool:
    """Raises `InputError` if the scenario cannot be priced."""
    return bool(opened.what_if(scenario, Context()).changes)


def adopting(opened: OpenModel, text: ModelText, scenario: ReviewScenario) -> dict[KeyPath, Any]:
    """The edits to `text` that make a scenario the programme, from the billed year.

    Raises `InputError` if they cannot be written there, or a run would then be refused.
    """
    if not _changes_something(opened, scenario):
        raise InputError(f"This scenario {_CHANGES_NOTHING}")
    inputs = opened.prepared.inputs
    proposals = chosen(opened.model, scenario.proposals)
    problems = Problems()
    for condition in unmet_conditions(inputs, proposals):
        problems.add(f"{condition} Switch on a set of proposals that can be funded together.")
    if proposals and inputs.year is None:
        reason = "a proposal is adopted from the billed year, and the model has none. Give it one."
        problems.add(opened.model.problem(("year",), reason))

    tables = keys_to_set(opened.model, moves_of(opened.levers, scenario.changes))
    for each in proposals:
        tables.setdefault(("mitigations", each.name), {})["in_place"] = inputs.year
    for unit in _kept_from_default(opened, scenario):
        after = changed(opened.model, opened.levers, scenario.changes)
        tables["units", unit]["retention"] = after.pricing.retention

    edits: dict[KeyPath, Any] = {}
    units = len(text.get(("units",)) or ())
    for (section, entry), keys in tables.items():
        if table := _table(text, section, entry):
            edits |= {(*table, name): value for name, value in keys.items()}
        elif section == "units":
            edits["units", units] = {"name": entry, **keys}
            units += 1
        elif section == "mitigations" and opened.model.review.proposals:
            problems.add(
                f"{entry} is in the table review.proposals, which irm does not edit. Give it its "
                "terms and in_place there, or move it to the model's [[mitigations]]."
            )
        else:
            problems.add(f"{text.name} no longer has {entry!r}. Open the model again.")
    problems.raise_any()
    return {key: x for key, x in edits.items() if x is not None or text.get(key) is not None}


def _table(text: ModelText, section: str, entry: str) -> KeyPath | None:
    """Where the text has a section, or its entry of some name. None if it lacks that entry."""
    if not entry:
        return (section,)
    names = [label_key(str(each.get("name", ""))) for each in text.get((section,)) or ()]
    return (section, names.index(label_key(entry))) if label_key(entry) in names else None


def _kept_from_default(opened: OpenModel, scenario: ReviewScenario) -> list[str]:
    """The units that go back to the default retention, and have one of their own in units_file."""
    moves = moves_of(opened.levers, scenario.changes)
    cleared = [x.lever.entry for x in moves if x.lever.section == "units" and x.stated is None]
    if not cleared:
        return []
    from_file = opened.prepared.stated.model_copy(update={"units": ()})
    rows = with_units(Reader(opened.prepared.inputs.files), from_file).units
    stated = {label_key(row.name) for row in rows if row.retention is not None}
    return [unit for unit in cleared if label_key(unit) in stated]


def adoption_notes(opened: OpenModel, scenario: ReviewScenario) -> list[str]:
    """What to know before adopting a scenario: above all, where a run would bill otherwise."""
    model = changed(opened.model, opened.levers, scenario.changes)
    inputs = opened.prepared.inputs
    proposals = chosen(model, scenario.proposals)
    notes = [note for each in proposals for note in _notes(each, inputs.year)]
    history = inputs.history
    if proposals and history and (history.losses["year"] >= history.year).any():
        notes.append(
            f"The register already has losses of {history.year}. A run will take them to show the "
            "controls at work, and so will give less credit than the what-if."
        )
    notes += [
        f"units_file gives {unit} a retention, so the default is written out for it. It will not "
        "follow later changes to the default."
        for unit in _kept_from_default(opened, scenario)
    ]
    moved = {move.lever.section for move in moves_of(opened.levers, scenario.changes)}
    changes_losses = proposals or moved & {"insurance", "dependence"}
    if not model.outcomes and (changes_losses or model.simulation.precision):
        notes.append(
            "A run simulates its years afresh, so its bills may differ from the what-if's within "
            "the simulation error."
        )
    return notes


def _notes(proposal: Mitigation, year: int | None) -> Iterator[str]:
    first = proposal.effect_in(0)
    credits = []
    if any(getattr(proposal, key) is not None for key in FACTORS):
        credits.append(f"{100 * first:.10g}% of its effect on the number and size of losses")
    if any(each is not None for each in (proposal.event_cap, proposal.annual_cap, proposal.rating)):
        credits.append("no cap or rating until it is in full effect")
    if first < 1 and credits:
        yield (
            f"{proposal.name} phases in. The what-if shows its full effect, but the bills for "
            f"{year or 'its first year'} will allow for {', and '.join(credits)}."
        )
    if proposal.success_probability < 1:
        yield (
            f"{proposal.name} works with a chance of {100 * proposal.success_probability:.10g}%. "
            "The what-if's gains allow for that, but its bills and a run's take it to work."
        )
