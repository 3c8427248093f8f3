"""Quoted text of several lines is read, and a stray quote never hides rows in silence."""

import csv
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from irm.base.errors import InputError
from tests.tables.reading import INPUTS, read, rows_of

PROSE = [
    "A pipe burst.\nStock, shelving, and wiring, first put at $1,250,000, were saved.",
    'He said "stop".\n\nThen; at 5; he left | again\t',
    "Items:\n" + "bolts;4;6;8;9\n" * 300,
    "Items:\n" + "nuts,4,6,8,9\n" * 9,
]


def register(note, column, separator=",", end="\n"):
    rows = [["date", "amount"], ["2024-01-05", "5"], ["2024-02-05", "6"], ["2024-03-05", "7"]]
    for row, text in zip(rows, ["note", note.replace("\n", end), "Fire", "Theft"]):
        row.insert(column, text)
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end).writerows(rows)
    return text.getvalue(), rows[1:]


def test_a_note_with_an_amount_on_its_second_line():
    table, notices = read((INPUTS / "note-of-two-lines.csv").read_bytes())
    assert (len(table), notices) == (32, ())
    assert sum(map(float, table.columns[1])) == pytest.approx(399_072.81)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_notes_of_several_lines_are_read(separator, end):
    like_rows = "See:\n" + f"2023-01-05{separator}9{separator}Flood\n" * 3
    for note in (*PROSE, like_rows):
        for column in range(3):
            text, rows = register(note, column, separator, end)
            assert rows_of(read(text)[0]) == rows


@given(st.text('a1,;|\t"\n-', max_size=60), st.integers(0, 2), st.sampled_from(",;\t|"))
@example("\n1;1;1\n1;1;1\n1;1;1\n1;1;1\n1;1;1", 2, ",")
def test_any_note_is_read(note, column, separator):
    text, rows = register(f"a\n{note}", column, separator)
    assert rows_of(read(text)[0]) == rows


@pytest.mark.parametrize("column", range(3))
def test_prose_raises_no_question(column):
    assert read(register(PROSE[0], column)[0])[1] == ()


def test_a_title_a_header_and_a_footnote_may_have_several_lines():
    text = '"Losses,\nall units"\n"date\nof loss",amount\n2024,5\n2024,6\n"Source,\nFinance" \n'
    table, notices = read(text)
    assert (table.headers, len(table), notices) == (("date of loss", "amount"), 3, ())


@pytest.mark.parametrize(
    "rows",
    [
        '2024,"open,$5\n2024,b,$6\n2024,c,$7\n',
        '2024,5,"open\n2024,6\n',
        '2024,5,"open\n2024,6 EUR,b\n2024,7,"c, d"\n',
        '2024,"open,5\n2024,"open too,6\n2024,c,7\n',
        '2024,"open,$5\n2024,b,$6"\n2024,c,$7\n',
        '"2024,a,5\n2024,b,6"\n2024,c,7\n',
    ],
)
def test_an_open_quote_is_refused(rows):
    with pytest.raises(InputError, match=r"line 2: .* is not closed"):
        read("year,b,c\n" + rows)


@pytest.mark.parametrize(
    "rows",
    [
        '2024,"open,5\n2024,b,6\n2024,pipe of 3",7\n',
        '2024,",$5\n2024,",$6\n',
        '5-Jan-24,EUR 5,"open\n6-Jan-24,EUR 6,pipe of 3"\n',
        '"open, wide, and long,2024,5\npipe of 3",2024,6\n',
    ],
)
def test_stray_quotes_that_pair_up_into_a_valid_row_are_questioned(rows):
    (notice,) = read("a,b,c\n" + rows + "2024,8,9\n")[1]
    assert (notice.code, notice.severity) == ("rows_in_quotes", "alert")
    assert "line 2:" in notice.text


def test_rows_in_quotes_fail_a_strict_check(project, irm_):
    losses = project.losses()
    text = (project.folder / losses["file"]).read_text("utf-8").replace("\n", ",a\n")
    project.write(losses["file"], text + '2024-01-05,North,Fire,5,"\n2024-01-06,North,Fire,6,"\n')
    assert "look like rows" in irm_("check", project.model(losses=losses), "--strict", status=1)
