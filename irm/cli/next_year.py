"""The command that moves a model on a year."""

from pathlib import Path

import click

from irm.cli import options


@click.command("next-year")
@options.model
@click.option(
    "--out", type=options.PATH, metavar="FILE", required=True, help="The new model's file."
)
@options.db
def next_year(model: Path, out: Path, db: str | None) -> None:
    """Write next year's model, and list what to bring. MODEL is left alone.

    It moves the year, the window and the valuation date, drops what was for one year only, and
    keeps the comments.

    \b
    irm next-year model.toml --out 2027.toml
    """
    from irm.base.errors import dotted
    from irm.cli import terminal
    from irm.intake.model_file import load_file
    from irm.jobs import next_year as job
    from irm.jobs.analyse import store_for

    loaded = load_file(model)
    rolled = job.next_year(loaded, store_for(loaded, db), out)
    terminal.say(f"Written: {job.write(rolled, out)}, the model for {rolled.year}. Changed:")
    for change in rolled.changes:
        terminal.say(f"- {change}")
    terminal.say("To bring:")
    for need in rolled.to_bring:
        terminal.say(f"- {need} ({dotted(need.key)})" if need.key else f"- {need}")
