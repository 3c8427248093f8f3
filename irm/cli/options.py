"""Arguments, options and exit statuses that several commands share."""

import glob
import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import click

from irm.base.period import typed_day

INCOMPLETE = 1
BAD_INPUT = 2
BREACH = 3
INTERRUPTED = 130

Command = TypeVar("Command", bound=Callable[..., Any])


def _matching(pattern: str) -> list[Path]:
    """Windows leaves wildcards, ~ and variables to the program."""
    if os.path.lexists(pattern):
        return [Path(pattern)]
    if os.name == "nt":
        pattern = os.path.expandvars(os.path.expanduser(pattern))  # noqa: PTH111
    matches = glob.glob(pattern) if {"*", "?"} & set(pattern) else []  # noqa: PTH207
    return [Path(each) for each in sorted(matches) or [pattern]]


class _WildcardPath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        found = _matching(value) if isinstance(value, str) else [value]
        return super().convert(found[0] if len(found) == 1 else value, param, ctx)


def every_match(
    ctx: click.Context, param: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    """Expand the wildcards in an argument that takes several files."""
    return tuple(match for path in paths for match in _matching(str(path)))


PATH = _WildcardPath(path_type=Path, readable=False)


def day(*names: str, help: str, count: int = 1) -> Callable[[Command], Command]:
    """An option that takes a date, or two."""

    def one(text: str) -> date:
        try:
            return typed_day(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    def parsed(ctx: click.Context, option: click.Parameter, given: Any) -> Any:
        if given is None:
            return None
        return one(given) if count == 1 else tuple(map(one, given))

    metavar = "DATE" if count == 1 else "FIRST LAST"
    return click.option(*names, nargs=count, metavar=metavar, callback=parsed, help=help)


model = click.argument("model", type=PATH)
run = click.argument("run")
sheet = click.option(
    "--sheet",
    metavar="NAME",
    multiple=True,
    help="The sheet to read, in a workbook of several. Repeat it for more.",
)
db = click.option(
    "--db",
    metavar="URL",
    help="The database. By default IRM_DB, or else irm.db beside the model or in this folder.",
)


def out(
    default: str | None = "irm-output", help: str = "Where to write."
) -> Callable[[Command], Command]:
    """The option --out, with a command's own default folder and help."""
    return click.option(
        "--out", type=PATH, metavar="DIR", default=default, show_default=True, help=help
    )


programme = click.option(
    "--programme", metavar="NAME", help="Whose books, if the database has several."
)


def reason(*, required: bool) -> Callable[[Command], Command]:
    """The option --reason, whose text is put on one line."""

    def trimmed(ctx: click.Context, option: click.Parameter, text: str | None) -> str:
        text = " ".join((text or "").split())
        if required and not text:
            raise click.BadParameter("say why.")
        return text

    return click.option(
        "--reason", metavar="TEXT", required=required, callback=trimmed, help="Why, for the record."
    )


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


extract = _together(
    click.option(
        "--kind",
        type=click.Choice(["snapshot", "changes", "payments"]),
        help="What the files hold: every claim, revised claims only, or payments to add. By "
        "default losses.kind.",
    ),
    day(
        "--period",
        count=2,
        help="The days of loss for which a snapshot has every claim. By default from the start "
        "of its first year.",
    ),
    sheet,
)
"""The options that say how to read files of losses."""
simulation = _together(
    click.option("--seed", type=int, metavar="N", help="Instead of simulation.seed."),
    click.option("--years", type=int, metavar="N", help="Instead of simulation.years."),
)
workers = _together(
    click.option(
        "--workers",
        type=click.IntRange(1, 256),
        metavar="N",
        help="Threads, and processes that write statements; by default one a core.",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, with the same results."
    ),
)
study = _together(out(), simulation, db, workers)
"""The options of a command that simulates a model to answer one question."""
