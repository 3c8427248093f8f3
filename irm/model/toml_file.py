"""A model file in TOML, as any editor may have saved it."""

import json
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Any

from irm.base.errors import InputError
from irm.base.files import decode

_HINTS = (
    (r"[“”‘’]", 'Replace the curly quotes with straight ones (").'),
    (r'"[^"]*\\', "Write a Windows path with / or in 'single quotes'."),
    (r"=\s*-?\d+(,\d+)+", "Write numbers with a decimal point and no commas: 1_000_000.5."),
    (r"=\s*[\d.]+\s*%", "Write a percentage as a fraction: 0.99."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*[^\s\d\"'\[{+-]", 'Put text in "quotes".'),
)


def parse(content: bytes, name: str) -> dict[str, Any]:
    """The file's settings as nested tables, not yet validated."""
    text, _ = decode(content, name)
    text = re.sub(r"\r+\n?", "\n", text).strip("\ufeff\x1a")
    # Pasted from a page or a mail, spacing can be of the non-breaking kind.
    text = re.sub(r"(?m)^[\xa0 \t]+|\xa0*=\xa0+|\xa0+=|\xa0+$", _plain_spaces, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}. {_remedy(str(error), text)}") from None


def _remedy(error: str, text: str) -> str:
    if re.search("twice|overwrite", error):
        return "A key or a table may appear only once."
    line_number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(line_number[1]) - 1] if line_number else ""
    for pattern, hint in _HINTS:
        if re.search(pattern, line):
            return hint
    return "Correct that line."


def _plain_spaces(match: re.Match[str]) -> str:
    return match[0].replace("\xa0", " ")


def inline(value: object) -> str:
    """A value of a model, written on one line."""
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {inline(x)}" for key, x in value.items() if x is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, date):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else inline(key)


def written(keys: Mapping[str, Any], heading: str = "") -> str:
    """A model's settings as a file, with a heading for each table."""
    tables = {key: value for key, value in keys.items() if isinstance(value, dict)}
    lines = [f"\n[{heading}]\n"] if heading else []
    lines += [f"{_key(key)} = {inline(x)}\n" for key, x in keys.items() if key not in tables]
    lines += [written(table, f"{heading}.{_key(key)}".lstrip(".")) for key, table in tables.items()]
    return "".join(lines)
