"""Read a model in TOML, as any editor may have saved it, and write a model's values as TOML."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

import tomlkit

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


def inline(value: Any) -> str:
    """A value as TOML text on one line, to follow `key = `.

    TOML has no null, so a key whose value is None is left out.
    """
    if isinstance(value, dict):
        pairs = [f"{key_text([key])} = {inline(x)}" for key, x in value.items() if x is not None]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, int | float) and 10_000 <= abs(value) < 1e15:  # so never a year
        return f"{value:_}".removesuffix(".0")
    # Escaped, a non-breaking space is not taken for spacing.
    return str(tomlkit.item(value).as_string()).replace("\xa0", "\\u00a0")


def key_text(names: Iterable[object]) -> str:
    """A dotted key, with quotes around each name that needs them."""
    return ".".join(
        x if re.fullmatch(r"[\w-]+", x, re.ASCII) else inline(x) for x in map(str, names)
    )
