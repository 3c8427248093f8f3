"""Progress, and the blocks of a report, on the terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import click
from rich import box, progress, table
from rich.console import Console
from rich.text import Text as Styled

from irm.aggregate.executor import executor_for
from irm.errors import Alert
from irm.report.document import Block, Bullets, Table, Text
from irm.stages import Context
from irm.text import printable

MOST_ROWS = 40


def say(text: str, err: bool = False) -> None:
    click.echo(printable(text), err=err)


def warn(warnings: Iterable[str]) -> None:
    for text in sorted(dict.fromkeys(warnings), key=lambda text: not isinstance(text, Alert)):
        click.echo(click.style("Warning: ", fg="yellow", bold=isinstance(text, Alert)) + printable(text))


def show(blocks: Iterable[Block | None], most: int | None = MOST_ROWS) -> None:
    """Charts are left to the reports."""
    for block in blocks:
        if isinstance(block, Table) and block.rows:
            _table(block, most)
        elif isinstance(block, Text) and block.text:
            say(block.text)
        elif isinstance(block, Bullets):
            show(block.items)


def _table(shown: Table, most: int | None) -> None:
    drawn = table.Table(box=box.SIMPLE_HEAD if not shown.footer else box.SIMPLE, show_footer=bool(shown.footer), show_edge=False, pad_edge=False)
    for number, column in enumerate(shown.columns):
        footer = shown.footer[number].text if shown.footer else ""
        side = "right" if column.numeric else "left"
        drawn.add_column(Styled(printable(column.title)), Styled(footer), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in shown.rows[:most]:
        drawn.add_row(*(Styled(printable(cell.text)) for cell in row))
    if most and len(shown.rows) > most:
        drawn.add_row(f"... {len(shown.rows) - most:,} more")
    click.secho(f"\n{printable(shown.title)}", bold=True)
    Console(width=None if sys.stdout.isatty() else 200, highlight=False).print(drawn)
    click.echo()


def written(paths: Iterable[Path]) -> None:
    say("Written: " + ", ".join(map(str, paths)))


@contextmanager
def working(workers: int | None = None, scheduler: str | None = None, choose: bool = False) -> Iterator[Context]:
    """A context that shows progress: as a bar on a terminal, or else as a line for each stage."""
    columns = progress.TextColumn("{task.description}"), progress.BarColumn(), progress.TimeElapsedColumn()
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
    task, seen, live = bar.add_task("Reading and fitting", total=None), set[str](), sys.stderr.isatty()

    def advance(stage: str, done: int, total: int) -> None:
        bar.update(task, description=stage, completed=done, total=total)
        if not live and stage not in seen and (bar.tasks[0].elapsed or 0) > 5:
            seen.add(stage)
            click.echo(f"{stage} ...", err=True)

    with executor_for(scheduler, workers) as executor, bar if live else nullcontext():
        yield Context(executor, advance, choose_mitigations=choose)
