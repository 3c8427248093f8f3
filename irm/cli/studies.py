"""Commands that put one question to a model. They record nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from irm.cli import options

if TYPE_CHECKING:
    from irm.report.document import Document
    from irm.report.look import Look


def _deliver(stem: str, document: "Document", look: "Look", out: Path, warnings: list[str]) -> None:
    """The first section on the terminal, and the whole as a page and a workbook."""
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.report.packs import both

    paths = publish(out, both(stem, document, look))
    terminal.show(document.sections[0].blocks)
    terminal.warn(warnings)
    terminal.written(paths)


@click.command()
@options.model
@click.option(
    "--try",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A key of one more mitigation. Repeat it for each.",
)
@click.option("--budget", type=float, metavar="AMOUNT", help="Instead of review.budget.")
@options.out()
@options.simulation
@options.db
@options.workers
def mitigate(
    model: Path,
    settings: tuple[str, ...],
    budget: float | None,
    out: Path,
    seed: int | None,
    years: int | None,
    db: str | None,
    **workers: Any,
) -> None:
    """Rank the mitigations, find the best set, and write the review pack.

    \b
    irm mitigate model.toml --budget 500000
    irm mitigate model.toml --try unit=Retail --try frequency_factor=0.8 --try annual_cost=20000
    """
    from irm import api
    from irm.base.errors import InputError
    from irm.cli import terminal
    from irm.jobs import run, trial
    from irm.report import packs
    from irm.report.sections import mitigations

    loaded = trial.trying(api.load(model).simulating(seed, years), settings, budget)
    store = api.store_for(loaded, db)
    with terminal.working(**workers, choose=True) as context:
        prepared, look = run.check(loaded, store)
        if not prepared.inputs.model.mitigations:
            raise InputError(
                f"{model}: there are no mitigations. Add [[mitigations]], or use --try."
            )
        found = api.analyse(prepared, store, context).analysis
    sections = mitigations.mitigations(found), mitigations.details(found)
    _deliver(
        "review", packs.study(found, "Mitigation review", *sections), look, out, found.warnings
    )


@click.command()
@click.argument("first")
@click.argument("second")
@options.out()
@options.db
@options.workers
def compare(first: str, second: str, out: Path, db: str | None, **workers: Any) -> None:
    """Set two models or results side by side.

    Each may be a model, a results.json or its folder, or the number of a run.

    \b
    irm compare model.toml proposed.toml
    irm compare 1 latest
    """
    from irm.cli import terminal
    from irm.jobs.trial import results_of
    from irm.report.document import Document
    from irm.report.look import Look
    from irm.report.studies import comparison

    with terminal.working(**workers) as context:
        one, other = (results_of(source, db, context) for source in (first, second))
    section = comparison(one, other, (first, second))
    _deliver(
        "comparison", Document("Comparison", f"{first} and {second}", section), Look(), out, []
    )


@click.command()
@options.model
@click.option(
    "--resamples",
    type=click.IntRange(0, 10_000),
    default=100,
    show_default=True,
    metavar="N",
    help="Histories to refit to.",
)
@options.out()
@options.simulation
@options.db
@options.workers
def sensitivity(
    model: Path,
    resamples: int,
    out: Path,
    seed: int | None,
    years: int | None,
    db: str | None,
    **workers: Any,
) -> None:
    """Show how far charges rest on the luck of the history, on tails and on correlation.

    \b
    irm sensitivity model.toml --resamples 200
    """
    from irm import api, stages
    from irm.cli import terminal
    from irm.jobs import run
    from irm.report import studies
    from irm.report.document import Document
    from irm.studies.sensitivity import sensitivity as study

    loaded = api.load(model).simulating(seed, years)
    with terminal.working(**workers) as context:
        prepared, look = run.check(loaded, api.store_for(loaded, db))
        priced = stages.aggregate_and_price(prepared, context, prepared.warnings)
        found = study(prepared, priced, resamples, context.executor, context.progress)
    errors = priced.billed_error(loaded.billing.weights).tolist()
    sections = studies.sensitivity(found, prepared.inputs.units, errors, loaded.capital.level)
    _deliver(
        "sensitivity", Document(loaded.name, "Sensitivity", *sections), look, out, prepared.warnings
    )


@click.command()
@options.model
@click.option(
    "--last",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    metavar="N",
    help="Years to hold out, in turn.",
)
@options.out()
@options.db
@options.workers
def backtest(model: Path, last: int, out: Path, db: str | None, **workers: Any) -> None:
    """Forecast past years from those before them, and show where the losses fell.

    \b
    irm backtest model.toml --last 3
    """
    from irm import api
    from irm.cli import terminal
    from irm.jobs import run
    from irm.report import studies
    from irm.report.document import Document
    from irm.studies.backtest import backtest as study

    loaded, notes = api.load(model), list[str]()
    with terminal.working(**workers) as context:
        prepared, look = run.check(loaded, api.store_for(loaded, db))
        found = study(prepared, last, context.executor, context.progress, notes)
    document = Document(loaded.name, "Backtest", studies.backtest(found, notes))
    _deliver("backtest", document, look, out, prepared.warnings)


@click.command()
@options.model
@options.out()
@options.simulation
@options.db
@options.workers
def ruin(
    model: Path, out: Path, seed: int | None, years: int | None, db: str | None, **workers: Any
) -> None:
    """Find the pool's chance of staying solvent, and the capital and funding that it needs.

    Without a [ruin] block, the pool starts with the model's capital and collects its bills.

    \b
    irm ruin model.toml
    """
    from irm import api
    from irm.base.errors import InputError
    from irm.cli import terminal
    from irm.jobs import run
    from irm.model.ruin import Ruin
    from irm.report import packs
    from irm.report.sections.solvency import solvency

    loaded = api.load(model).simulating(seed, years)
    if loaded.outcomes:
        raise InputError(
            f"{model}: ruin needs losses as they come, and [outcomes] holds only yearly "
            "totals. Use [losses] or [[cells]]."
        )
    loaded = loaded.model_copy(update={"ruin": loaded.ruin or Ruin()})
    store = api.store_for(loaded, db)
    with terminal.working(**workers) as context:
        prepared, look = run.check(loaded, store)
        found = api.analyse(prepared, store, context).analysis
    _deliver(
        "ruin",
        packs.study(found, "Solvency of the pool", solvency(found)),
        look,
        out,
        found.warnings,
    )
