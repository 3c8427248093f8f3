"""A year with the keyboard alone, and typing that outruns the server."""

import tomllib
from pathlib import Path

from tests.helpers import register

NAME_OF_FOCUS = """() => {
    const own = document.activeElement;
    if (own === document.body) return "";
    return own.ariaLabel || own.labels?.[0]?.innerText || own.innerText;
}"""


def tab_to(tab, name):
    for _ in range(250):
        tab.page.keyboard.press("Tab")
        if tab.page.evaluate(NAME_OF_FOCUS).strip().startswith(name):
            return tab.page.keyboard
    raise AssertionError(f"Tab never reaches {name!r}")


def press(tab, name, key="Enter"):
    tab_to(tab, name).press(key)
    tab.page.wait_for_timeout(100)  # a link takes a moment to leave the page
    tab.settled()


def test_from_a_register_to_next_year_by_keyboard(serve, project, irm_):
    project.losses()
    tab = serve("mine").tab()
    with tab.page.expect_file_chooser() as chooser:
        press(tab, "Your files", "Space")
    chooser.value.set_files(Path("losses.csv").absolute())
    tab_to(tab.settled(), "Years observed").type("2020-2023")
    press(tab, "Save and go")

    tab_to(tab, "Policies: name to add").type("Excess\n")
    tab.settled()
    assert tab.page.evaluate(NAME_OF_FOCUS) == "Name"
    tab.page.keyboard.press("ControlOrMeta+a")
    for typed in ("Top layer", "", "50000", "100000", "700"):  # with no wait for any answer
        tab.page.keyboard.type(typed)
        tab.page.keyboard.press("Tab")
    press(tab, "Save and go")
    assert tomllib.loads(Path("mine/model.toml").read_text())["insurance"] == [
        {"name": "Top layer", "deductible": 50_000, "limit": 100_000, "premium": 700}
    ]

    press(tab, "Record this run")
    press(tab, "5. Issue")
    press(tab, "I have checked", "Space")
    press(tab, "Issue these bills")
    press(tab, "6. Settle")
    press(tab, "See what would change")
    press(tab, "I have checked", "Space")
    press(tab, "Record this settlement")
    press(tab, "7. Next year")
    press(tab, "Write the model for 2025")
    assert Path("mine/model-2025.toml").exists()
    assert "settlement" in irm_("account", "--db", "mine/irm.db")


def test_what_is_typed_just_before_a_link_is_followed_is_kept(serve, project):
    tab = serve(project.model(losses=project.losses())).tab("?step=programme")
    held = []
    tab.page.route("**/edit", held.append, times=1)
    for label, typed in (("Overhead", "700"), ("Minimum", "10")):
        tab.field(label).fill(typed)
        tab.page.keyboard.press("Tab")
    tab.page.get_by_role("link", name="3. Bills").click()
    held[0].continue_()
    tab.page.wait_for_url("**step=bills*")
    assert "billing › overhead: 700 billing › minimum: 10" in tab.settled().text()


def test_a_second_click_gives_the_answer_that_was_clicked(serve, project):
    names = [name + end for name in ("FIRE", "PARKS", "POLICE") for end in ("", " DEPT")]
    losses = project.losses(register(rates=dict.fromkeys(names, 2)))
    tab = serve(project.model(losses=losses)).tab("?step=data")
    held = []
    tab.page.route("**/answer", held.append, times=1)
    for name in ("FIRE", "PARKS"):
        tab.button(f"Merge '{name} DEPT' into").click()
    held[0].continue_()
    tab.settled().press("Save and go")
    merged = tomllib.loads(Path("model.toml").read_text())["mappings"]["units"]
    assert merged == {"FIRE DEPT": "FIRE", "PARKS DEPT": "PARKS"}
