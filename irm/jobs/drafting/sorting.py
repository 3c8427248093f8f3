"""Which of some dropped files are the register and the exposures, and what they replace."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from irm.intake import roles
from irm.jobs.drafting.previews import Preview, is_year, preview, table_keys
from irm.model.named_files import named_files
from irm.model.text import ModelText

_Looks = Mapping[str, Preview | None]

_LEAST_SHARED = 0.8
"""Of a table's headers, that its successor has too."""


def sorted_out(
    folder: Path, names: Sequence[str], text: ModelText, *, is_new: bool
) -> dict[str, list[str]]:
    """All the files that 'losses' and 'exposures' should now name. One that stays is left out.

    A model that has been saved takes only a file with the headers of the one that it has, and
    loses none of its years by that.
    """
    looks = {name: preview(folder, "losses", {"file": name}) for name in names}
    found = _by_their_looks(looks, has_register=bool(text.get(("losses", "file"))))
    for section in found:
        keys = table_keys(text, section)
        present = preview(folder, "losses", keys)
        if present is None:
            if "file" in keys and not is_new:
                found[section] = []
            continue
        alike = {name: look for name, look in looks.items() if look and _resembles(look, present)}
        spans = [look.span for look in alike.values() if look.span]
        first = min((start for start, _ in spans), default=None)
        years = {year for start, end in spans for year in range(start.year, end.year + 1)}
        if first and present.span and first > present.span[1]:
            found[section] = [*(name for _, name in named_files({section: keys})), *alike]
        elif not is_new:
            is_shorter = present.span and not {day.year for day in present.span} <= years
            found[section] = [] if is_shorter else list(alike)
    return {section: own for section, own in found.items() if own}


def _resembles(look: Preview, present: Preview) -> bool:
    own, wanted = (
        {"a year" if is_year(x) else x for x in each.first_rows} for each in (look, present)
    )
    return len(own & wanted) >= _LEAST_SHARED * len(wanted)


def _by_their_looks(looks: _Looks, has_register: bool) -> dict[str, list[str]]:
    """The register is the longest that does not look like exposures, with any of the same headers.

    A table with no dates is taken for it only if there is nothing else.
    """
    exposures = [name for name, look in looks.items() if _looks_like_exposures(name, look)]
    undated = [name for name, look in looks.items() if look and "date" not in look.guesses]
    is_choosy = has_register or len(undated) < len(looks)
    others = [x for x in looks if x not in exposures and not (is_choosy and x in undated)]

    def headers(name: str) -> object:
        return (look := looks[name]) and set(look.first_rows)

    def length(name: str) -> float:  # a workbook of several sheets is read once they are chosen
        return look.rows if (look := looks[name]) else float("inf")

    longest = max(others, key=length, default="")
    register = [name for name in others if headers(name) == headers(longest)]
    rest = [name for name in looks if name not in register]
    is_pair = len(rest) == 1 and register and not has_register
    return {"losses": register, "exposures": exposures or (rest if is_pair else [])}


def _looks_like_exposures(name: str, as_register: Preview | None) -> bool:
    """It has a measure of size, and no column that is headed as a loss, an id or an age is."""
    if "exposure" in name.lower():
        return True
    if as_register is None or as_register.usual.keys() & {"amount", "event_id"}:
        return False
    headers = list(as_register.first_rows)
    if roles.TRIANGLE["development"].matches(headers):
        return False
    return all(roles.EXPOSURES[role].matches(headers) for role in ("amount", "year"))
