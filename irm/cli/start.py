"""Commands for a newcomer."""

from pathlib import Path

import click

from irm.cli import options
from irm.cli.run import check, run


@click.command()
@click.option(
    "--example",
    type=click.Choice(["bank", "manufacturer"]),
    default="bank",
    show_default=True,
    help="Which one to run.",
)
@options.out("irm-demo")
@click.option(
    "--db", metavar="URL", help="The database; by default irm.db beside the demo's model."
)
@click.pass_context
def demo(ctx: click.Context, example: str, out: Path, db: str | None) -> None:
    """Run a bundled example: a synthetic bank or manufacturer.

    The bank has six units, billed by risk. The manufacturer has twelve sites and four lines of
    coverage. The model and its tables are left in DIR/model, to read and to change.

    \b
    irm demo
    irm demo --example manufacturer --out manufacturer
    """
    from irm.cli import terminal
    from irm.jobs.start import lay_out_demo

    if edited := lay_out_demo(out / "model", example):
        terminal.remark(
            f"Your changes to {', '.join(edited)} in {out / 'model'} are kept and used."
        )
    ctx.invoke(
        run, model=out / "model" / "model.toml", out=out, db=db or str(out / "model" / "irm.db")
    )


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default=".")
@click.option(
    "--from",
    "register",
    type=options.PATH,
    metavar="FILE",
    help="Guess a model from your loss register.",
)
@options.sheet
@click.option("--excel", is_flag=True, help="Write the whole model as one workbook.")
@click.pass_context
def init(
    ctx: click.Context, folder: Path, register: Path | None, sheet: tuple[str, ...], excel: bool
) -> None:
    """Start a model of your own, from samples or from your register.

    \b
    irm init mine
    irm init mine --from losses.xlsx
    irm init mine --excel
    """
    from irm.cli import terminal
    from irm.jobs import start
    from irm.report.document import Column, Table

    if register is None:
        model = start.create(folder, start.sample_model(excel))
        terminal.say(
            f'Written: {model}, with synthetic samples to overwrite. Next: irm run "{model}"'
        )
        return
    table, guesses = start.guess(register, sheet)
    columns = (
        Column("For the", (role.replace("_", " ") for role in guesses)),
        Column("Column", (guess.header for guess in guesses.values())),
        Column("Such as", ("; ".join(guess.examples) for guess in guesses.values())),
        Column("Guessed from", (guess.reason for guess in guesses.values())),
    )
    terminal.show([Table("Guesses", columns)])
    amount = guesses["amount"]
    if len(amount.rivals) > 1:
        rows = [
            (each.header, f"{each.total:,.2f}", "; ".join(each.examples), each.verdict)
            for each in amount.rivals
        ]
        terminal.listed("Rivals for the amount", ("Column", "Total", "Such as", "Seems"), rows)
    if "unit" not in guesses:
        terminal.say("No column was taken for the unit. To bill several, set losses.columns.unit.")
    ask = terminal.ask if terminal.can_ask() else None
    content = start.guessed_model(register, table, guesses, folder=folder, excel=excel, ask=ask)
    model = start.create(folder, content)
    terminal.say(f"Written: {model}. Correct any wrong guess there. Checking it now.")
    ctx.invoke(check, model=model)
