"""Read a model in TOML, as any editor may have saved it, and write a model's values as TOML."""

import re
import tomllib
from typing import Any

import tomlkit
from tomlkit.items import Item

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


def _inline_item(value: Any) -> Item:
    """A value as a tomlkit item that stays on one line, even if it holds tables.

    TOML has no null, so a key whose value is None is left out.
    """
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(key): _inline_item(x) for key, x in value.items() if x is not None})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(_inline_item, value))
        return array
    item: Item = tomlkit.item(value)
    return item


def inline(value: object) -> str:
    """A value as TOML text on one line, to follow `key = `."""
    return _inline_item(value).as_string()
