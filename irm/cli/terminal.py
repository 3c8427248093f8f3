"""Messages, and the blocks of a report, on the terminal."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import click
from rich import box, table
from rich.console import Console
from rich.text import Text as Styled

from irm.base.notices import (
    AMOUNT_QUESTION,
    UNUSED_RULING,
    WORDS_QUESTION,
    Answer,
    Notice,
    Question,
    by_kind,
    ranked,
)
from irm.base.text import printable
from irm.report.document import Block, Bullets, Column, Document, Row, Table, Text, Tiles
from irm.store import location
from irm.store.address import Address

MOST_ROWS = 40
_MOST_WARNINGS = 5


def say(text: str, err: bool = False) -> None:
    """Print a line, without any characters that could control the terminal."""
    click.echo(printable(text), err=err)


def warn(notices: Iterable[Notice]) -> None:
    """Print every notice as a warning, the weightiest first."""
    for notice in ranked(notices):
        remark(notice.text, bold=notice.is_alert)


def warn_briefly(notices: Sequence[Notice], rest: str) -> None:
    """Print the weightiest warning of each of the first few kinds. `rest` says where all are.

    Those about the analyst's words are all printed, since words must not be changed unseen. So
    is each kind of question about how the data were read.
    """
    on_words = [each for each in notices if each.code in (WORDS_QUESTION, UNUSED_RULING)]
    kinds = by_kind(each for each in notices if each not in on_words)
    count = sum(map(len, kinds))
    if count <= _MOST_WARNINGS:
        warn(notices)
        return
    asked = [kind for kind in kinds[_MOST_WARNINGS:] if isinstance(kind[0], Question)]
    for first, *others in kinds[:_MOST_WARNINGS] + asked:
        alike = f" ({len(others):,} more of this kind.)" if others else ""
        remark(first.text + alike, bold=first.is_alert)
    warn(on_words)
    say(f"There are {count + len(on_words):,} warnings in all. {rest}")


def can_ask() -> bool:
    """Whether there is somebody at the terminal."""
    return sys.stdin.isatty() and sys.stdout.isatty()


def ask(question: Question) -> list[Answer]:
    """Put a question, with its answers numbered. None is chosen if the user leaves it open."""
    numbered = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    say(f"\n{question.text}")
    for number, answer in numbered.items():
        say(f"  {number}  {answer.text}")
    say("  0  leave it open")
    can_add = question.code == AMOUNT_QUESTION
    while True:
        typed = click.prompt("Which number" + ", or several to add up, such as 1+2" * can_add)
        parts = dict.fromkeys(part.strip() for part in typed.split("+"))
        if list(parts) == ["0"]:
            return []
        if parts.keys() <= numbered.keys() and (can_add or len(parts) == 1):
            return [numbered[part] for part in parts]
        say(f"Type a number from 0 to {len(numbered)}.")


def refuse(problems: Iterable[str]) -> None:
    """Print each problem as an error."""
    for problem in problems:
        say(f"Error: {problem}", err=True)


def remark(text: str, bold: bool = False) -> None:
    """Print a warning about the command itself, which no result carries."""
    click.echo(click.style("Warning: ", fg="yellow", bold=bold) + printable(text))


def tell(outcomes: Iterable[tuple[str, bool]]) -> None:
    """Print lines, each of which comes with whether it is a warning."""
    for text, is_warning in outcomes:
        if is_warning:
            remark(text)
        else:
            say(text)


def caution(address: Address) -> None:
    """Warn if the database is a file on a network share or in a synced folder."""
    if text := location.caution(address.file):
        remark(text)


def show(
    blocks: Iterable[Block | None], most: int | None = MOST_ROWS, *, with_notes: bool = False
) -> None:
    """Print a report's text, and at most `most` rows of each table. Charts are left out."""
    for block in blocks:
        if isinstance(block, Table) and block.rows:
            _table(block, most)
            show([Text(block.note)] * with_notes)
        elif isinstance(block, Tiles):
            show(Text(f"{x.label}: {x.value.text} ({x.detail})") for x in block.items)
        elif isinstance(block, Text) and block.text:
            say(block.text)
        elif isinstance(block, Bullets):
            show(block.items)
        elif isinstance(block, Row):
            show(block.blocks, most)


def show_document(document: Document) -> None:
    """Print all that its page would print on paper."""
    click.secho(printable(document.title), bold=True)
    say(document.subtitle)
    for section in document.sections:
        if section.printed and not section.workbook_only:
            click.secho(f"\n{printable(section.title).upper()}", bold=True)
            show(section.blocks, with_notes=True)


def listed(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table of plain text, with all its rows."""
    if rows:
        _table(Table(title, [Column(*pair) for pair in zip(headers, zip(*rows))]), None)


def _table(shown: Table, most: int | None) -> None:
    drawn = table.Table(
        box=box.SIMPLE_HEAD if not shown.footer else box.SIMPLE,
        show_footer=bool(shown.footer),
        show_edge=False,
        pad_edge=False,
    )
    for number, column in enumerate(shown.columns):
        footer = shown.footer[number].text if shown.footer else ""
        side: Literal["right", "left"] = "right" if column.numeric else "left"
        drawn.add_column(
            Styled(printable(column.title)), Styled(footer), justify=side, overflow="fold"
        )
    for row in shown.rows[:most]:
        drawn.add_row(*(Styled(printable(cell.text)) for cell in row))
    if most and len(shown.rows) > most:
        drawn.add_row(f"... {len(shown.rows) - most:,} more")
    click.secho(f"\n{printable(shown.title)}", bold=True)
    Console(width=None if sys.stdout.isatty() else 200, highlight=False).print(drawn)
    click.echo()


def written(paths: Iterable[Path], err: bool = False) -> None:
    """Tell the user which files have been written."""
    say("Written: " + ", ".join(map(str, paths)), err)
