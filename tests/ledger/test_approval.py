"""With `billing.second_approval`, whatever moves money takes two people."""

import json
import shutil
from pathlib import Path

import pytest

from tests.helpers import Project, cell, csv_text

WHY = ("--reason", "Agreed")
COMMANDS = {
    "settle": ("settle", "model.toml", "--losses", "late.csv"),
    "close": ("close", 2023, *WHY),
    "last day": ("leave", "North", "--on", "2023-06-30", *WHY),
    "write-off": ("leave", "North", "--write-off", *WHY),
    "final bill": ("leave", "North", "--final-bill", *WHY),
    "reallocation": ("leave", "North", "--reallocate", *WHY),
    "insurer-paid": ("insurer-paid", "A1", 150_000, *WHY),
    "basis": ("basis", "other-basis.toml", *WHY),
    "reverse": ("reverse", "T2", *WHY),
}
SETTLE = COMMANDS["settle"]
each_command = pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)


def claims(*rows):
    return csv_text(("claim number", "date", "unit", "amount"), rows)


def write_models(project, **approval):
    """The pool bills 100,000, and assesses any deficit. An insurer pays above 100,000 a claim."""
    keys = {
        "name": "Pool",
        "year": 2023,
        "losses": {"file": "losses.csv"},
        "insurance": [{"name": "Excess", "deductible": 100_000}],
        "pricing": {"retention": "none", "event_retention": 1_000},
        "billing": {"total": 100_000, "deficit": "assess", **approval},
    }
    priced = {key: x for key, x in keys.items() if key != "losses"}
    priced["cells"] = [cell("North"), cell("South")]
    project.model("priced.toml", **priced)
    project.model("next.toml", **priced | {"year": 2024})
    project.model("model.toml", **keys, development={"factors": [2.0]})
    project.model("other-basis.toml", **keys, development={"factors": [1.5]})


@pytest.fixture(scope="module")
def settled(tmp_path_factory, irm_):
    """A folder in which 2023 is issued (T1) and settled (T2), and leaves an assessment due."""
    project = Project(tmp_path_factory.mktemp("approval"))
    write_models(project, second_approval=True)
    rows = ("A1", "2023-03-01", "North", 300_000), ("A2", "2023-04-01", "South", 21_000)
    project.write("losses.csv", claims(*rows))
    project.write("late.csv", claims(("A3", "2023-05-01", "South", 6_000)))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(project.folder)
        patch.delenv("IRM_DB", raising=False)
        patch.setenv("IRM_USER", "ann")
        irm_("run", "priced.toml", "--no-reports")
        patch.setenv("IRM_USER", "bob")
        irm_("issue", "latest")
        irm_("settle", "model.toml", status=2)
        patch.setenv("IRM_USER", "ann")
        irm_("settle", "model.toml")
    shutil.rmtree(project.folder / "irm-output")
    return project.folder


class Office:
    """Gives commands as one person or another, and checks whether they reached the books."""

    def __init__(self, irm_, monkeypatch):
        self.irm = irm_
        self.monkeypatch = monkeypatch

    def account(self):
        return json.loads(self.irm("account", "--json"))

    def gives(self, person, *command, status=0):
        self.monkeypatch.setenv("IRM_USER", person)
        return self.irm(*command, status=status)

    def asks(self, person, *command):
        before = self.account()
        assert "second" in self.gives(person, *command, status=2)
        assert self.account() == before

    def records(self, person, *command):
        """Returns the transaction's number."""
        count = len(self.account()["transactions"])
        self.gives(person, *command)
        (made,) = self.account()["transactions"][count:]
        assert made["made_by"] == person
        return made["number"]

    def agrees(self, *command):
        self.asks("ann", *command)
        return self.records("bob", *command)


@pytest.fixture
def office(settled, tmp_path, irm_, monkeypatch):
    shutil.copytree(settled, tmp_path, dirs_exist_ok=True)
    return Office(irm_, monkeypatch)


@each_command
def test_the_same_person_twice_does_not_pass_and_a_second_person_does(office, command):
    office.asks("cat", *command)
    assert "cat" in office.irm("audit")
    office.asks("cat", *command)
    office.records("dan", *command)


def test_a_name_in_other_letter_case_is_the_same_person(office):
    office.asks("ann", *COMMANDS["close"])
    office.asks("Ann", *COMMANDS["close"])


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "reverse"])
def test_a_reversal_takes_two_and_the_first_request_is_used_up(office, name):
    office.agrees("reverse", office.agrees(*COMMANDS[name]), *WHY)
    office.asks("bob", *COMMANDS[name])


def test_a_request_that_was_made_twice_is_still_used_up_at_once(office):
    office.asks("ann", *COMMANDS["close"])
    office.agrees("reverse", office.agrees(*COMMANDS["close"]), *WHY)
    office.asks("bob", *COMMANDS["close"])


def test_a_request_for_a_settlement_writes_its_draft_and_a_dry_run_is_no_request(office):
    office.gives("ann", *SETTLE, "--dry-run", "--out", "dry")
    office.asks("bob", *SETTLE)
    assert Path("irm-output/settlement-2023-draft.xlsx").exists()
    assert not Path("irm-output/settlement-2023.xlsx").exists()


@pytest.mark.parametrize(
    "row", [("A3", "2023-05-01", "South", 60_000), ("A3", "2023-05-01", "North", 6_000)]
)
def test_a_settlement_that_would_move_other_money_needs_a_new_request(office, project, row):
    office.asks("ann", *SETTLE)
    project.write("late.csv", claims(row))
    office.asks("bob", *SETTLE)
    office.records("ann", *SETTLE)


@pytest.mark.parametrize(
    "asked, given",
    [
        (COMMANDS["insurer-paid"], ("insurer-paid", "A1", 15_000, *WHY)),
        (COMMANDS["last day"], ("leave", "North", "--on", "2023-01-31", *WHY)),
        (COMMANDS["last day"], ("leave", "South", "--on", "2023-06-30", *WHY)),
        (COMMANDS["final bill"], COMMANDS["write-off"]),
        (COMMANDS["close"], COMMANDS["reverse"]),
    ],
    ids=["amount", "day", "unit", "decision", "command"],
)
def test_a_request_approves_nothing_but_what_was_asked(office, asked, given):
    office.asks("ann", *asked)
    office.asks("bob", *given)


def test_a_basis_that_is_edited_after_the_request_needs_a_new_one(office):
    office.asks("ann", *COMMANDS["basis"])
    model = Path("other-basis.toml")
    model.write_text(model.read_text().replace("1.5", "1.1"))
    office.asks("bob", *COMMANDS["basis"])


@pytest.mark.parametrize("name", ["close", "write-off"])
def test_a_request_lapses_if_a_settlement_changes_the_money_that_it_would_move(office, name):
    office.asks("ann", *COMMANDS[name])
    office.agrees(*SETTLE)
    office.asks("bob", *COMMANDS[name])


@pytest.mark.parametrize("approval", [{}, {"second_approval": False}])
def test_a_changed_model_cannot_lift_the_rule(office, project, approval):
    write_models(project, **approval)
    office.asks("ann", *SETTLE)
    office.asks("ann", *COMMANDS["basis"])
    office.gives("ann", "run", "next.toml", "--no-reports")
    office.gives("ann", "issue", "latest", status=2)
    office.asks("ann", *COMMANDS["close"])


def test_the_rule_ends_once_two_people_have_issued_bills_without_it(office, project):
    write_models(project)
    office.gives("ann", "run", "next.toml", "--no-reports")
    office.records("bob", "issue", "latest")
    office.records("ann", *COMMANDS["close"])


def test_an_import_and_its_reversal_take_one_person(office):
    office.records(
        "ann", "reverse", office.records("ann", "import", "model.toml", "late.csv"), *WHY
    )


def test_a_settlement_that_changes_nothing_asks_for_nobody(office):
    assert "nothing was recorded" in office.gives("ann", "settle", "model.toml")
