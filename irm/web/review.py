"""What-ifs on a held model, for the whole review or for one unit."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from flask import Blueprint, Response, abort, request, send_file

from irm import api
from irm.base.errors import InputError
from irm.jobs.analyse import store_for
from irm.jobs.review.papers import Papers, review_pack, save_proposal
from irm.jobs.review.scenario import Lever, ReviewScenario, proposals_of
from irm.jobs.review.what_if import OpenModel
from irm.pricing.context import Context
from irm.report import what_if
from irm.report.packs import File
from irm.report.privacy import Privacy
from irm.web.tasks import Answer
from irm.web.workspace import Workspace

_MOST_KEPT = 5
_MOST_UNITS_LISTED = 30


@dataclass(frozen=True, kw_only=True)
class _Form:
    """Levers and proposals go by number, so that a unit's page holds no other unit's name."""

    desk: Workspace
    held: OpenModel
    fields: Mapping[str, str]

    @property
    def unit(self) -> str | None:
        units = {str(number): unit for number, unit in enumerate(self.held.prepared.inputs.units)}
        asked = self.fields.get("unit")
        if asked and asked not in units:
            raise InputError("There is no such unit. Open the page again from the group's view.")
        return units[asked] if asked else None

    @property
    def proposals(self) -> dict[str, str]:
        every = enumerate(proposals_of(self.held.model))
        unit = self.unit
        return {f"p{n}": each.name for n, each in every if unit is None or unit in each.unit}

    @property
    def levers(self) -> dict[str, Lever]:
        unit = self.unit
        proposals = set(self.proposals.values())
        has_many = len(self.held.prepared.inputs.units) > _MOST_UNITS_LISTED

        def is_shown(lever: Lever) -> bool:
            if lever.section == "mitigations":
                return lever.entry in proposals
            if lever.section == "units":
                return lever.entry == unit if unit else not has_many
            return unit is None

        return {f"f{n}": each for n, each in enumerate(self.held.levers.values()) if is_shown(each)}

    @property
    def scenario(self) -> ReviewScenario:
        typed = ((lever, self.fields.get(name, lever.text)) for name, lever in self.levers.items())
        return ReviewScenario(
            tuple(proposal for name, proposal in self.proposals.items() if name in self.fields),
            {lever.key: text for lever, text in typed if text.strip() != lever.text},
        )

    @property
    def name(self) -> str:
        if name := " ".join(self.fields.get("name", "").split()):
            return name
        raise InputError("name: give the scenario a name.")

    def private(self, text: str) -> str:
        unit = self.unit
        return Privacy(self.held.prepared.inputs.units, {}).masked(text, unit) if unit else text

    def explained(self, error: InputError) -> Answer:
        """With each problem that a lever caused under the name of its field."""
        beside = {}
        for name, lever in self.levers.items():
            for problem in error.problems:
                if problem.startswith(f"{lever.key}: "):
                    beside[problem] = f"{name}: {problem.removeprefix(f'{lever.key}: ')}"
        return {"problems": [self.private(beside.get(each, each)) for each in error.problems]}


def routes(desk: Workspace) -> Blueprint:
    routes = Blueprint("review", __name__)

    @routes.post("/<action>")
    def act(action: str) -> Answer:
        step = _ACTIONS.get(action) or abort(404)
        fields = request.form.to_dict()

        def work(context: Context) -> Answer:
            form = _Form(desk=desk, held=_held(desk, context), fields=fields)
            try:
                return step(form, context)
            except InputError as error:
                return form.explained(error)

        return desk.tasks.start(work)

    @routes.get("/download")
    def download() -> Response:
        name, content = desk.download or abort(404)
        return send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    return routes


def _held(desk: Workspace, context: Context) -> OpenModel:
    if desk.held is None:
        if desk.model is None:
            raise InputError("There is no model yet. Start from a register.")
        model = api.load(desk.model)
        held = OpenModel(model, store_for(model, desk.db), context)
        context.progress("Finding the efficient sets", 0, 1)
        held.find_frontier()
        desk.held = held
    return desk.held


def _open(form: _Form, context: Context) -> Answer:
    groups: dict[tuple[str, str], dict[str, Lever]] = {}
    for name, lever in form.levers.items():
        entry = lever.entry if lever.section in ("mitigations", "insurance") else ""
        section = {"pricing": "units", "dependence": "billing"}.get(lever.section, lever.section)
        groups.setdefault((section, entry), {})[name] = lever
    page = form.desk.render(
        "review.html",
        title=form.unit or form.held.model.name,
        unit=form.fields.get("unit", ""),
        units=[] if form.unit else form.held.prepared.inputs.units,
        proposals=form.proposals,
        groups=groups,
        private=form.private,
    )
    return {"html": {"main": page}, "next": "what-if"}


def _what_if(form: _Form, context: Context, *, survival: bool = False) -> Answer:
    found = form.held.what_if(form.scenario, context, survival=survival)
    blocks = form.desk.pages.blocks
    if unit := form.unit:
        return {"html": {"answer": blocks(what_if.for_unit(found, unit))}}
    shown = {"answer": what_if.for_group(found), "kept": what_if.side_by_side(form.desk.kept)}
    html = {place: blocks(section) for place, section in shown.items()}
    return {"html": html, "later": None if survival or form.held.model.outcomes else "survival"}


def _survival(form: _Form, context: Context) -> Answer:
    return _what_if(form, context, survival=True)


def _keep(form: _Form, context: Context) -> Answer:
    kept = form.desk.kept
    if form.name not in kept and len(kept) == _MOST_KEPT:
        raise InputError(f"name: {_MOST_KEPT} are kept. Use one of their names, or clear them.")
    kept[form.name] = form.held.what_if(form.scenario, context)
    return {"next": "what-if", "said": f"{form.name} is kept below."}


def _clear(form: _Form, context: Context) -> Answer:
    form.desk.kept.clear()
    return {"next": "what-if"}


def _save(form: _Form, context: Context) -> Answer:
    desk = form.desk
    assert desk.model is not None
    form.held.what_if(form.scenario, context)  # what cannot be quoted is not saved
    save_proposal(form.held, desk.model, form.scenario, form.name)
    desk.held = desk.papers = None
    return {"next": "open", "said": f"{form.name} is now a proposal in {desk.model.name}."}


def _pack(form: _Form, context: Context) -> Answer:
    found = form.held.what_if(form.scenario, context, survival=True)
    shown = what_if.for_group(found), what_if.side_by_side(form.desk.kept)
    return _offer(form, review_pack(form.held, form.scenario, shown, context))


def _papers(form: _Form, context: Context) -> Papers:
    form.desk.papers = form.desk.papers or Papers(form.held, context)
    return form.desk.papers


def _report(form: _Form, context: Context) -> Answer:
    return _offer(form, _papers(form, context).report(context))


def _statement(form: _Form, context: Context) -> Answer:
    if form.unit is None:
        raise InputError("Choose a unit first.")
    return _offer(form, _papers(form, context).statement(form.unit))


def _offer(form: _Form, file: File) -> Answer:
    form.desk.download = file
    return {"download": True}


_ACTIONS: dict[str, Callable[[_Form, Context], Answer]] = {
    "open": _open,
    "what-if": _what_if,
    "survival": _survival,
    "keep": _keep,
    "clear": _clear,
    "save": _save,
    "pack": _pack,
    "report": _report,
    "statement": _statement,
}
