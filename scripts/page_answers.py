"""Time the answers of `irm serve` on the bank demo, as the page's script would ask for them."""

import json
import re
import time
from pathlib import Path

from irm.web.server import application
from irm.web.workspace import Workspace

_HERE = {"Host": "localhost:80"}


def page_answers(folder: Path) -> dict[str, list[float]]:
    """The seconds that each of a few answers takes, by what is changed."""
    http = application(Workspace.at(folder, None), "token", 80).test_client()
    form = {"step": "review"}

    def post(action: str, fields: dict[str, str]) -> str:
        answer = http.post(f"/token/{action}", headers=_HERE, data=form | fields).json or {}
        while "task" in answer:
            answer = http.get(f"/token/tasks/{answer['task']}", headers=_HERE).json or {}
        form["version"] = answer.get("version") or form["version"]
        return post(answer["next"], fields) if action == "edit" else json.dumps(answer["html"])

    def seconds(action: str, fields: dict[str, str]) -> float:
        start = time.perf_counter()
        post(action, fields)
        return time.perf_counter() - start

    review = json.loads(post("draw", {}))["main"]
    post("what-if", {})
    ticks = re.findall(r'type="checkbox" id="(\w+)"', review)
    labelled = {text: name for name, text in re.findall(r'for="(\w+)">([^<]+)', review)[::-1]}
    forms = {
        "a control": [{each: "on"} for each in ticks],
        "its effect": [
            {ticks[0]: "on", labelled["Frequency factor"]: x} for x in ("0.3", "0.4", "0.5")
        ],
        "a retention": [{labelled["Markets"]: x} for x in ("1e6", "2e6", "3e6")],
        "the method": [{labelled["Method"]: x} for x in ("xray", "capital")],
    }
    found = {what: [seconds("what-if", each) for each in own] for what, own in forms.items()}
    for step, key in (("data", ["losses", "threshold"]), ("programme", ["billing", "overhead"])):
        post("draw", {"step": step})
        edits = (json.dumps([[json.dumps(key), x]]) for x in ("2100", "2200", "2300"))
        found[f"a field of {step}"] = [seconds("edit", {"step": step, "edits": x}) for x in edits]
    return found
