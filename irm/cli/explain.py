"""The command that answers a unit which disputes its bill."""

from pathlib import Path

import click

from irm.cli import options


@click.command()
@options.model
@click.argument("unit")
@click.option(
    "--without",
    "claims",
    metavar="CLAIM",
    multiple=True,
    help="Give the bills without this claim, by its id. Repeat it for several.",
)
@options.simulation
@options.db
def explain(
    model: Path,
    unit: str,
    claims: tuple[str, ...],
    seed: int | None,
    years: int | None,
    db: str | None,
) -> None:
    """Say why a unit's bill is what it is, or what it would be without some claims.

    Nothing is recorded. Name a claim that has no id as its statement does, such as "row 12".

    \b
    irm explain model.toml Payments
    irm explain model.toml Payments --without C-17 --without C-40
    """
    from irm import api
    from irm.cli import progress, terminal
    from irm.jobs import explain as job
    from irm.jobs.analyse import store_for
    from irm.report.explain import without_claims

    loaded = api.load(model).simulating(seed, years)
    store = store_for(loaded, db)
    if claims:
        with progress.working() as context:
            found = job.without(loaded, unit, claims, store, context)
        terminal.show(without_claims(found), with_notes=True)
        return
    with progress.working() as context:
        statement = job.account_of(loaded, unit, store, context)
    terminal.show_document(statement)
