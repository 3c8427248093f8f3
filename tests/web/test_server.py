"""What the server refuses, records and keeps, without a browser."""

import html
import io
import json
import re
import tomllib
from pathlib import Path

import pytest

from irm.base.errors import InputError
from irm.intake.model_file import parse
from irm.model import Model
from irm.model.reference import keys_of
from irm.model.root import Origin
from irm.model.text import ModelText
from irm.web import steps
from irm.web.keys import differences, value_of, with_value
from irm.web.server import application
from irm.web.workspace import Workspace
from tests.helpers import HEADER, cell, csv_text, register

HERE = {"Host": "localhost:80"}


class Client:
    """It sends what the page's script would, with the version of the last answer."""

    def __init__(self, path, http=None, token="secret"):
        self.http = http or application(Workspace.at(Path(path), None), token, 80).test_client()
        self.token = token
        self.version = ""

    def post(self, action, **fields):
        fields = {"version": self.version} | fields
        answer = self.http.post(f"/{self.token}/{action}", headers=HERE, data=fields).json
        while "task" in answer:
            answer = self.http.get(f"/{self.token}/tasks/{answer['task']}", headers=HERE).json
        self.version = answer.get("version", self.version)
        return answer

    def draw(self, step="", **fields):
        return html.unescape(self.post("draw", version="", step=step, **fields)["html"]["main"])

    def edit(self, *address, to):
        return self.post("edit", edits=json.dumps([[json.dumps(address), to]]))

    def view_of(self, unit):
        token = re.search(rf'value="\.\./(\w+)/">{unit}<', self.draw("review"))[1]
        return Client(None, self.http, token)

    def shown(self, action, **fields):
        """The value of the button that confirms what an action shows."""
        effect = self.post(action, **fields)["html"]["effect"]
        return re.findall(r'<button[^>]* value="(\w+)"', effect)[-1]

    def issue(self, **fields):
        self.draw("issue")
        self.post("run")
        run = re.search(r'data-action="issue" value="(\d+)"', self.draw("issue"))[1]
        return self.post("issue", target=run, **fields)


def problems(answer):
    return " ".join(each["text"] for each in answer.get("problems", ()))


def audit(irm_):
    return [line.split()[1:3] for line in irm_("audit").splitlines() if line[:3] == "202"]


@pytest.fixture
def model(project):
    project.losses()
    return project.model(year=2024, losses={"file": "losses.csv", "years": [2020, 2023]})


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/secret/", HERE, 200),
        ("/", HERE, 403),
        ("/guess/page.js", HERE, 403),
        ("/secret/", {"Host": "example.com:80"}, 403),
        ("/secret/", HERE | {"Origin": "http://example.com"}, 403),
        ("/secret/download/model.toml", HERE, 404),
        ("/secret/../mine/model.toml", HERE, 404),
    ],
)
def test_only_its_own_page_is_answered(path, headers, status):
    assert Client("mine").http.get(path, headers=headers).status_code == status


def test_an_upload_stays_in_the_folder_and_replaces_nothing(project):
    project.write("mine/l.csv", "ours")
    client = Client("mine")
    client.draw()
    client.post(
        "upload", files=(io.BytesIO(Path(project.losses()["file"]).read_bytes()), "../l.csv")
    )
    assert sorted(path.name for path in Path("mine").glob("*.csv")) == ["l (2).csv", "l.csv"]
    assert Path("mine/l.csv").read_text() == "ours"
    assert "no model" in problems(client.post("draw", model="../model.toml"))


def test_one_units_view_can_change_nothing_and_obeys_the_rulings(project):
    names = ("Ask Birch", "As at Birch", "Birch bark")
    model = project.model(
        cells=[cell("Alder"), cell("Birch")],
        mitigations=[{"name": name, "unit": "Alder", "event_cap": 9000} for name in names],
        report={"words": [{"text": names[1], "shown_as": "Sprinklers"}, {"text": names[2]}]},
    )
    alder = Client(model).view_of("Alder")
    page = alder.draw("bills", statement="Birch", unit="Birch")
    assert all(shown in page for shown in ("Ask another unit", "Sprinklers", "Birch bark"))
    assert page.count("Birch") == 1
    allowed = {
        action
        for action in (*steps.ACTIONS, "own-statement")
        if alder.http.post(f"/{alder.token}/{action}", headers=HERE).status_code != 403
    }
    assert allowed == {"frame", "draw", "verify", "what-if", "own-statement"}
    model.write_text(model.read_text() + '\n[[units]]\nname = "Birch"\nr2r = -1\n')
    assert "r2r" not in problems(alder.post("draw", version=""))


@pytest.mark.parametrize("changed", ["model.toml", "losses.csv"])
def test_after_a_change_on_disk_every_action_asks_for_a_reload(model, changed):
    client = Client(model)
    client.draw("data")
    Path(changed).write_text(Path(changed).read_text() + "\n")
    assert all(client.post(action) == {"stale": True} for action in steps.ACTIONS)
    assert sorted(path.name for path in Path().iterdir()) == ["losses.csv", "model.toml"]


def test_saving_keeps_the_comments_and_the_version_before(project):
    project.losses()
    before = (
        b'# Ours\r\n[losses]  # the register\r\nfile   = "losses.csv"\r\nthreshold = 5  # why\r\n'
    )
    Path("model.toml").write_bytes(before)
    client = Client("model.toml")
    client.draw("data")
    client.edit("losses", "threshold", to="7")
    assert Path("model.toml").read_bytes() == before
    assert "not saved" in problems(client.post("run"))
    client.post("save", target="data")
    assert Path("model.toml").read_bytes() == before.replace(b"5", b"7")
    assert [path.read_bytes() for path in Path("earlier-versions").iterdir()] == [before]


def test_a_draft_never_silently_replaces_a_file_that_has_changed_since(model):
    client = Client(model)
    client.draw("data")
    client.edit("name", to="Mine")
    theirs = "# Theirs\n" + model.read_text()
    model.write_text(theirs)
    assert "changed outside this page" in client.draw("data")
    assert "Choose which" in problems(client.post("save", target="data"))
    client.post("save", target="over")
    assert tomllib.loads(model.read_text())["name"] == "Mine"
    assert [path.read_text() for path in Path("earlier-versions").iterdir()] == [theirs]


def test_an_entry_is_found_by_its_name(project):
    policies = [{"name": name, "deductible": 1e4 * n, "limit": 1e4} for n, name in enumerate("XYZ")]
    client = Client(project.model(cells=[cell("A")], insurance=policies))
    client.draw("programme")
    client.post("remove", target='["insurance", "X"]')
    client.edit("insurance", "Y", "premium", to="1,500")
    assert "no entry 'X'" in problems(client.edit("insurance", "X", "premium", to="1"))
    client.post("save", target="programme")
    saved = tomllib.loads(Path("model.toml").read_text())["insurance"]
    assert saved == [policies[1] | {"premium": 1500}, policies[2]]


def plain_keys(kind, path=()):
    for key in keys_of(kind):
        if key.inner and not key.repeats:
            yield from plain_keys(key.inner, (*path, key.name))
        else:
            yield json.dumps([*path, key.name])


def whole(client, step):
    """A step with every fold open."""
    folds, page = set(), client.draw(step)
    while closed := set(re.findall(r'<details id="(\w+)"', page)) - folds:
        folds |= closed
        page = client.draw(step, open=" ".join(folds))
    return page


def test_every_key_of_the_model_has_a_place_in_some_form(model):
    pages = "".join(whole(Client(model), step) for step in ("data", "programme", "proposals"))
    assert [key for key in plain_keys(Model) if key not in pages] == []


def test_what_is_sent_twice_is_recorded_once(model, irm_):
    client = Client(model)
    client.draw("issue")
    drawn = client.version
    assert client.post("run") and client.post("run")
    assert "tick" in problems(client.post("issue", target="1"))
    sent = {"version": drawn, "target": "1", "confirmed": "on"}
    first = client.post("issue", once="a", **sent)
    assert "Recorded as T1" in first["said"]
    assert client.post("issue", once="a", **sent) == first
    assert client.post("issue", once="b", **sent) == {"stale": True}
    assert [action for _, action in audit(irm_)] == ["run", "issue"]


def test_a_settlement_is_recorded_only_as_it_was_shown(model, project, irm_):
    client = Client(model)
    client.issue(confirmed="on")
    project.write("run.csv", "date,unit,event type,amount\n2024-03-01,North,Fire,1000\n")
    options = {"losses": "run.csv", "as_of": "2024-12-31", "confirmed": "on"}
    shown = client.shown("value", **options)
    for other in ({"target": ""}, {"target": shown, "as_of": "2025-01-31"}):
        assert "have changed" in problems(client.post("settle", **options | other))
    Path("run.csv").write_text(Path("run.csv").read_text().replace("1000", "900000"))
    assert "have changed" in problems(client.post("settle", target=shown, **options))
    assert [action for _, action in audit(irm_)] == ["run", "issue"]


def test_a_correction_needs_its_reason(model, irm_):
    client = Client(model)
    client.issue(confirmed="on")
    client.edit("billing", "overhead", to="5000")
    client.post("save", target="programme")
    assert "Say why" in problems(client.issue(confirmed="on"))
    assert "T2" in client.issue(confirmed="on", reason="The overhead was left out")["said"]
    assert [action for _, action in audit(irm_)] == ["run", "issue", "run", "correct"]


def test_second_approval_takes_two_people(model, irm_, monkeypatch):
    model.write_text(model.read_text() + "\n[billing]\nsecond_approval = true\n")

    day = {"as_of": "2024-12-31"}

    def as_user(name):
        monkeypatch.setenv("IRM_USER", name)
        return Client(model)

    def settle(client):
        client.draw("settle")
        return client.post("settle", target=client.shown("value", **day), confirmed="on", **day)

    assert "cannot issue it" in problems(as_user("Ann").issue(confirmed="on"))
    assert "T1" in as_user("Bob").issue(confirmed="on")["said"]
    assert "second person" in settle(as_user("Ann"))["said"]
    waiting = as_user("Bob").draw("settle")
    assert "Ann asked for this" in waiting
    assert '"?model=model.toml&step=settle&as_of=2024-12-31">Use the same' in waiting
    assert "T2" in settle(as_user("Bob"))["said"]
    assert audit(irm_) == [
        ["Ann", "run"],
        ["Bob", "issue"],
        ["Ann", "request"],
        ["Bob", "approve"],
        ["Bob", "settle"],
    ]


def test_a_workbook_is_never_changed_and_its_copy_gives_the_same_bills(irm_):
    irm_("init", "mine", "--excel")
    workbook = Path("mine/model.xlsx").read_bytes()
    client = Client("mine")

    def bills(**fields):
        return re.search(r'(?s)id="bills".*?</table>', client.draw("bills", **fields))[0]

    before = bills()
    assert "workbook" in problems(client.edit("name", to="Other"))
    client.post("to-toml")
    assert bills(model="model.toml") == before
    assert Path("mine/model.xlsx").read_bytes() == workbook


def test_a_programme_that_is_renamed_keeps_its_books(model):
    client = Client(model)
    client.issue(confirmed="on")
    client.edit("name", to="The pool")
    client.post("save", target="data")
    assert "The issued bills" in client.draw("issue")


def upload(client, name, text):
    return client.post("upload", files=(io.BytesIO(text.encode()), name))


def test_a_table_with_no_dates_does_not_displace_the_register(model):
    client = Client(model)
    client.draw("data")
    assert "not yet used" in upload(client, "bills.csv", "unit,bill\nNorth,5\nSouth,7\n")["said"]
    assert "Everything is saved" in client.draw("data")


def test_a_column_that_could_be_the_id_is_asked_about():
    client = Client("mine")
    client.draw()
    rows = [(f"C{number}", *row) for number, row in enumerate(register())]
    upload(client, "l.csv", csv_text(("Ref", *HEADER), rows))
    client.post("answer", target=re.search(r'value="(\w+)"[^>]*>.Ref. is', client.draw())[1])
    client.post("save", target="data")
    assert 'event_id = "Ref"' in Path("mine/model.toml").read_text()


def test_money_with_a_point_before_three_digits_is_not_guessed(model):
    client = Client(model)
    client.draw()
    client.edit("billing", "overhead", to="12.000")
    assert "decimals or thousands" in client.draw("programme")
    client.edit("billing", "overhead", to="12.50")
    assert "to mend" not in client.draw("programme")


def test_a_settlement_leaves_the_issued_bills_as_the_years(model, project, irm_):
    def settle(name, amount):
        project.write("run.csv", f"date,unit,event type,amount\n2024-03-01,North,Fire,{amount}\n")
        irm_("settle", name, "--losses", "run.csv", "--kind", "snapshot", "--year", 2024)

    model.write_text(model.read_text() + '\n[billing]\ndeficit = "assess"\n')
    Client(model).issue(confirmed="on")
    settle(model, 1000)
    irm_("next-year", model, "--out", "2025.toml")
    client = Client("2025.toml")
    client.issue(confirmed="on")
    settle(model, 900_000)  # its assessment goes on later bills
    assert "Correct them" not in client.draw("issue")


def rows_read(client):
    return int(re.search(r"(?s)>Read<.*?>(\d+)</td>", client.draw("data"))[1])


@pytest.mark.parametrize(
    ("years", "read"),
    [
        (range(2025, 2026), (range(2020, 2025), range(2025, 2026))),
        (range(2020, 2026), (range(2020, 2026),)),
        (range(2023, 2026), (range(2020, 2025),)),
        (range(2020, 2022), (range(2020, 2025),)),
    ],
)
def test_a_dropped_file_never_costs_the_register_its_history(model, years, read):
    client = Client(model)
    client.draw("data")
    triangle = "year,age,value\n" + "".join(f"2020,{age},{age}\n" for age in range(1, 400))
    files = {"triangle.csv": triangle, "new.csv": csv_text(HEADER, register(years=years))}
    client.post("upload", files=[(io.BytesIO(text.encode()), name) for name, text in files.items()])
    assert rows_read(client) == sum(len(register(years=each)) for each in read)


def test_a_loss_run_does_not_join_a_register_that_is_named_by_a_pattern(project):
    project.losses()
    client = Client(project.model(losses={"file": "loss*.csv"}))
    before = rows_read(client)
    run = csv_text(HEADER, register(years=[2025])).encode()
    answer = client.post("loss-run", files=(io.BytesIO(run), "losses.csv"))
    assert Path(answer["fields"]["losses"]).read_bytes() == run
    assert rows_read(client) == before


def test_every_choice_that_a_form_offers_is_known_to_the_model(model):
    pages = "".join(whole(Client(model), step) for step in ("data", "programme"))
    offered = [
        (tuple(json.loads(address)), typed)
        for address, options in re.findall(r'(?s)<select [^>]*data-key="(.*?\])"(.*?)</sel', pages)
        for typed in re.findall(r'<option value="([^>]+)"(?: selected)?>', options)
    ]
    assert len(offered) > 150
    for key, typed in offered:
        text = with_value(ModelText("m.toml"), key, value_of(key, typed))
        try:
            parse(Origin(text.name, None, {text.name: text.content}))
        except InputError as error:  # most have no losses
            assert "is not known" not in str(error)


def test_a_renamed_entry_is_listed_as_one_change():
    old = [{"name": "X", "limit": 5}, {"name": "Y", "limit": 6}, {"name": "Z"}]
    texts = (
        ModelText.from_data("m.toml", {"insurance": each})
        for each in (old, [{"name": "W", "limit": 5}, {"name": "Y", "limit": 7000}])
    )
    assert differences(*texts) == [
        "insurance › W › name: X → W",
        "insurance › Y › limit: 6 → 7,000",
        "insurance › Z: removed",
    ]


def test_issued_bills_are_shown_while_the_model_cannot_be_billed(model):
    client = Client(model)
    client.issue(confirmed="on")
    client.edit("billing", "minimum", to="900,000,000")
    client.post("save", target="programme")
    assert "cannot be shown" in client.draw("bills")
    assert "Journal of T1" in client.draw("issue")
    assert 'class="problem"' in client.draw("programme")


def test_a_file_that_was_locked_is_read_on_a_reload(model, monkeypatch):
    client = Client(model)
    read = Path.read_bytes

    def locked(path):
        if path.name == "losses.csv":
            raise PermissionError(13, "Permission denied")
        return read(path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", locked)
        assert "close it if it is open" in client.draw("data")
    client.post("frame", version="", step="data")
    assert "Every row accounted for" in client.draw("data")


@pytest.mark.parametrize(("first", "is_taken"), [(2020, True), (2021, False)])
def test_exposures_with_years_across_the_top_lose_no_year(project, first, is_taken):
    def across(years):
        return csv_text(("unit", *years), [(x, *[9] * len(years)) for x in ("North", "South")])

    sizes = {"file": project.write("sizes.csv", across(range(2020, 2026)))}
    client = Client(project.model(losses=project.losses(), exposures=sizes))
    client.draw("data")
    said = upload(client, "new.csv", across(range(first, 2027)))["said"]
    assert ("in place of sizes.csv" in said) == is_taken


def test_one_year_may_be_typed_for_the_window():
    assert value_of(("losses", "years"), " 2012") == [2012, 2012]


def test_a_dispute_shows_the_bills_of_runs_without_and_with_its_exception(project):
    rows = [(f"C{number}", *row) for number, row in enumerate(register())]
    rows.append(("BIG", "2023-05-01", "South", "Fire", 90_000))
    losses = project.losses(rows, ("event id", *HEADER))
    exception = {"event_id": "BIG", "counts_as": 20_000, "reason": "A flood"}
    then = project.run(losses=losses | {"exceptions": [exception]})["units"]
    now = project.run(losses=losses)["units"]
    client = Client("model.toml")
    client.draw("bills")
    effect = client.post("dispute", **exception)["html"]["effect"]
    for unit in ("North", "South"):
        before, after = (float(each[unit]["bill"]) for each in (now, then))
        row = re.search(rf"(?s)>{unit}<(.*?)</tr>", effect)[1].replace("−", "-")
        shown = [f"{before:,.2f}", f"{after:,.2f}", f"{after - before:+,.2f}"]
        assert re.findall(r">([^<>]+)</td>", row) == shown
