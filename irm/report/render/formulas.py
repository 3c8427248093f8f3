"""Live formulas in a workbook: their references, and the values that a preview shows."""

import io
import re
import zipfile
from collections.abc import Mapping

from openpyxl.utils import get_column_letter

_RELATIVE = re.compile(r"R\[(?P<down>-?\d+)\]C\[(?P<across>-?\d+)\]")
_FORMULA_CELL = re.compile(r'(?P<start><c r="(?P<cell>\w+)"[^>]*><f>[^<]*</f>)(?:<v ?/>|<v></v>)?')


def absolute(formula: str, row: int, column: int) -> str:
    """Write references such as R[-1]C[0] as B3, for a formula at `row` and `column`."""

    def address(match: re.Match[str]) -> str:
        letter = get_column_letter(column + int(match["across"]))
        return f"{letter}{row + int(match['down'])}"

    return _RELATIVE.sub(address, formula)


def with_values(saved: io.BytesIO, values: Mapping[int, Mapping[str, float]]) -> bytes:
    """Add each formula's result to a saved workbook, and compress it.

    openpyxl stores a formula without its result, which a preview would show as blank.

    `values` are by the number of the sheet, from 1, and then by cell.
    """
    by_part = {f"xl/worksheets/sheet{number}.xml": cells for number, cells in values.items()}
    result = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            if name in by_part:
                content = _filled(content.decode(), by_part[name]).encode()
            new.writestr(name, content)
    return result.getvalue()


def _filled(sheet_xml: str, values: Mapping[str, float]) -> str:
    def with_value(match: re.Match[str]) -> str:
        return f"{match['start']}<v>{values[match['cell']]!r}</v>"

    return _FORMULA_CELL.sub(with_value, sheet_xml)
