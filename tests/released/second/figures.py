"""What a command shows, reduced to what must not change: its figures, and not its wording.

A table's row, or a paragraph, becomes the numbers, dates and units' names in it, in order.
A later release may add rows, columns, keys and files.
"""

import html
import io
import json
import re
import shlex
from datetime import date
from pathlib import Path

from tests import papers
from tests.released import post

_FIGURE = re.compile(
    r"\b(?:Alder|Birch|Beech|Cedar|Damson|Elm|North|South|draft|issued|corrected|reversed)\b"
    r"|(?:\b[A-Z]+|[-−])?\d(?:[\d,.-]*\d)?%?"
)
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d\+00:00)?")


def folder_of(line):
    return Path(re.sub(r"\W+", "-", line))


def shown_by(command, line, day):
    """By file, with the terminal as one. Neither `day`, that of the dump, nor today is kept."""

    def undated(text):
        text = _STAMP.sub("then", text)
        return text.replace(day, "then").replace(date.today().isoformat(), "then")

    def rows(lines):
        found = (" ".join(_FIGURE.findall(undated(line))) for line in lines)
        return {"rows": [row for row in found if row]}

    def read(name, content):
        match Path(name).suffix:
            case ".json":
                return json.loads(undated(content.decode()))
            case ".csv":
                return undated(content.decode("utf-8-sig")).splitlines()
            case ".xlsx":
                return rows(map(_row_text, papers.sheet_rows(io.BytesIO(content))))
            case ".html":
                return rows(_text(content.decode()).splitlines())
        mail = post.parsed(content)
        letter = [mail["Subject"], *mail.get_body().get_content().splitlines()]
        attached = [read(x.get_filename(), x.get_content()) for x in mail.iter_attachments()]
        return {"to": mail["To"], "letter": rows(letter), "attached": attached}

    out = folder_of(line)
    printed = command(*(out if word == "OUT" else word for word in shlex.split(line)))
    if "--json" in line:
        return {"terminal": json.loads(undated(printed))}
    found = {
        path.relative_to(out).as_posix(): read(path.name, path.read_bytes())
        for path in sorted(out.rglob("*.*"))
        if path.name != "journal.xlsx"  # the same as the CSV
    }
    if not line.startswith("reproduce"):  # which speaks of this machine's libraries
        found["terminal"] = rows(x for x in printed.splitlines() if str(out) not in x)
    return found


def _row_text(row):
    return " ".join(f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row)


def _text(page):
    page = re.sub(r"<(style|script)\b.*?</\1>", "", page, flags=re.DOTALL)
    page = re.sub(r"</(tr|p|li|h\d|svg|dd)>", "\n", " ".join(page.split()))
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def page_text(path):
    return _text(path.read_text("utf-8"))


def strings(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from strings(inner)


def lost(released, now, path=""):
    """Each thing that the release showed, and that is now missing or different."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            if key not in now:
                yield f"{path}/{key} is missing"
            elif key == "rows" and isinstance(value, list):
                yield from (f"{path} has no row {row}" for row in _unmatched(value, now[key]))
            else:
                yield from lost(value, now[key], f"{path}/{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for number, pair in enumerate(zip(released, now)):
            yield from lost(*pair, f"{path}/{number}")
    elif released != now:
        yield f"{path} was {released}, and is {now}"


def _unmatched(released, now):
    """A row matches one row of today's: an equal one, or else one that has more among it."""
    spare, changed = list(now), []
    for row in released:
        if row in spare:
            spare.remove(row)
        else:
            changed.append(row)
    for row in changed:
        if wider := next((each for each in spare if _is_within(row, each)), None):
            spare.remove(wider)
        else:
            yield row


def _is_within(row, wider):
    rest = iter(wider.split())
    return all(figure in rest for figure in row.split())
