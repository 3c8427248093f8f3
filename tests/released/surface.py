"""Name the keys of models and results in one notation, to record them and to compare them.

A model key is its dotted path. The keys of a distribution follow its family, as in
`cells.severity(gamma).shape`. In a result key, `[]` stands for every item of a list, and `*` for
every name that the user chose.
"""

import json
import lzma
import re
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    """Its folder has the inputs in `group`, and what the release made of them in `made`."""

    commit: str
    folder: Path

    @property
    def group(self):
        return self.folder / "group"

    @property
    def made(self):
        return self.folder / "made"

    def text(self, name):
        packed = self.made / f"{name}.xz"
        return text_of(packed if packed.exists() else self.made / name)

    def recorded(self, name):
        return json.loads(self.text(f"{name}.json"))


FIRST = Release("6b0823f", HERE)
SECOND = Release("567910a", HERE / "second")
RELEASES = (FIRST, SECOND)
MADE = FIRST.made
recorded = FIRST.recorded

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


def text_of(path):
    if path.suffix == ".xz":
        return lzma.decompress(path.read_bytes()).decode()
    return path.read_text("utf-8")


def commands_offered():
    from irm.cli import commands

    table = {}
    for name, each in commands.commands.items():
        arguments = [p.name for p in each.params if p.param_type_name == "argument"]
        flags = [flag for p in each.params if p.param_type_name == "option" for flag in p.opts]
        table[name] = {"arguments": arguments, "flags": flags}
    return table


def keys_offered(schema, *, within_names=False):
    """Each dotted key of a JSON schema, with the choices that it has.

    `within_names` adds the keys below the names that a user chooses.
    """

    def walk(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        if path:
            yield path, node.get("enum", [])
        alternatives = [*node.get("anyOf", ()), *node.get("oneOf", ())]
        for inner in alternatives + ([node["items"]] if "items" in node else []):
            yield from walk(inner, path)
        for name in node.get("propertyNames", {}).get("enum", ()):
            yield f"{path}.{name}", []
        if within_names and isinstance(node.get("additionalProperties"), dict):
            yield from walk(node["additionalProperties"], f"{path}.*")
        keys = node.get("properties", {})
        family = keys.get("family", {}).get("const")
        owner = f"{path}({family})" if family else path
        for name, inner in keys.items():
            yield from walk(inner, f"{owner}.{name}".lstrip("."))

    found = {}
    for key, choices in walk(schema, ""):
        found.setdefault(key, []).extend(choices)
    return found


def result_keys_offered(checkout):
    schema = json.loads((checkout / "schemas" / "results.schema.json").read_text("utf-8"))
    return keys_offered(schema, within_names=True)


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
