"""Name the keys of models and results in one notation, to record them and to compare them.

A model key is its dotted path. The keys of a distribution follow its family, as in
`cells.severity(gamma).shape`. In a result key, `[]` stands for every item of a list, and `*` for
every name that the user chose.
"""

import json
import re
from pathlib import Path

HERE = Path(__file__).parent
MADE = HERE / "made"
COMMIT = "6b0823f"

_NAMED_BY_THE_USER = re.compile(
    r"units|insurance(\.\*)?|allocations(\.\*)?|class_plan|shocks|mitigations(\.\*\.units)?"
    r"|shocks\.\*\.(gross|insured|kept|pool)|measures\[\]\.units|tolerances\[\]\.drivers"
    r"|data\.observed_years|ruin\.capital(_ranges)?"
)
_JSON_TYPES = {
    dict: "object",
    list: "array",
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    type(None): "null",
}


def recorded(name):
    return json.loads((MADE / f"{name}.json").read_text("utf-8"))


def keys_set(value, path=""):
    """Each dotted key that a model sets, paired with its value."""
    if isinstance(value, list):
        for item in value:
            yield from keys_set(item, path)
        return
    yield path, value
    if isinstance(value, dict):
        owner = f"{path}({value['family']})" if "family" in value else path
        for key, inner in value.items():
            yield from keys_set(inner, f"{owner}.{key}".lstrip("."))


def result_types(*results):
    """The JSON types found at each key path of these results."""
    found = {}
    for each in results:
        for path, kind in _typed_paths(each, ""):
            found.setdefault(path, set()).add(kind)
    return found


def _typed_paths(value, path):
    if path:
        yield path, _JSON_TYPES[type(value)]
    if isinstance(value, list):
        for item in value:
            yield from _typed_paths(item, f"{path}[]")
    if isinstance(value, dict):
        for key, inner in value.items():
            name = "*" if _NAMED_BY_THE_USER.fullmatch(path) else key
            yield from _typed_paths(inner, f"{path}.{name}".lstrip("."))
