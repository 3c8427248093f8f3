"""Cells that a spreadsheet could not work out. They are never taken for blanks."""

from string import ascii_uppercase

NO_VALUE = "#NO-STORED-VALUE!"
"""Stands for a formula that was saved without its result."""
UNREADABLE = frozenset(
    {NO_VALUE, "#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#ERROR!"}
    | {"#SPILL!", "#CALC!", "#NV", "#BEZUG!", "#WERT!", "#ZAHL!", "#VALEUR!", "#NOM?", "#N/D"}
    | {"#N/B", "#¡REF!", "#¡VALOR!", "#¡DIV/0!", "#RIF!", "#VALORE!", "#WAARDE!", "#VERW!"}
)


def error_value(shown: str) -> str:
    """What to put in a cell that a workbook marks as an error."""
    return shown if shown in UNREADABLE else "#ERROR!"


def complaint(value: str) -> str:
    """What is wrong with a cell that holds one of `UNREADABLE`, and the remedy."""
    if value == NO_VALUE:
        return "a formula with no value. Open the workbook, recalculate it and save it."
    return f"an error, {value}. Correct it or clear it."


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: 'A' for 0, 'AA' for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + ascii_uppercase[last]


def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
