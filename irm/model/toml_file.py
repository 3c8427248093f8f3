"""A model file in TOML, as any editor may have saved it."""

import re
import tomllib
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
    text = re.sub(r"\r+\n?", "\n", decode(content, name)[0]).strip("\ufeff\x1a")
    # Pasted from a page or a mail, spacing can be of the non-breaking kind.
    text = re.sub(r"(?m)^[\xa0 \t]+|\xa0*=\xa0+|\xa0+=|\xa0+$", _plain_spaces, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else ""
        hint = next((h for pattern, h in _HINTS if re.search(pattern, line)), "Correct that line.")
        if re.search("twice|overwrite", str(error)):
            hint = "A key or a table may appear only once."
        raise InputError(f"{name}: not valid TOML: {error}. {hint}") from None


def _plain_spaces(match: re.Match[str]) -> str:
    return match[0].replace("\xa0", " ")
