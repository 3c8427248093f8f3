"""Commands that put one question to a model. They record nothing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from irm.cli import options

if TYPE_CHECKING:
    from irm.jobs.studies import StudyReport


def _deliver(stem: str, answer: "StudyReport", out: Path) -> None:
    """The first section on the terminal, and the whole as a page and a workbook."""
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.report.packs import both

    paths = publish(out, both(stem, answer.document, answer.look))
    terminal.show(answer.document.sections[0].blocks)
    terminal.warn(answer.notices)
    terminal.written(paths)


def _study(
    stem: str,
    job: Callable[..., "StudyReport"],
    *,
    model: Path,
    out: Path,
    db: str | None,
    seed: int | None = None,
    years: int | None = None,
    **workers: Any,
) -> None:
    """Load the model, call `job` with it, its store and a context, and deliver the answer."""
    from irm import api
    from irm.cli import progress
    from irm.jobs.analyse import store_for

    loaded = api.load(model).simulating(seed, years)
    with progress.working(**workers) as context:
        answer = job(loaded, store_for(loaded, db), context)
    _deliver(stem, answer, out)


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
@options.study
def mitigate(settings: tuple[str, ...], budget: float | None, **given: Any) -> None:
    """Rank the mitigations, find the best set, and write the review pack.

    \b
    irm mitigate model.toml --budget 500000
    irm mitigate model.toml --try unit=Retail --try frequency_factor=0.8 --try annual_cost=20000
    """
    from irm.jobs.studies import mitigation_review

    _study("review", partial(mitigation_review, trial_settings=settings, budget=budget), **given)


@click.command()
@click.argument("first")
@click.argument("second")
@click.option(
    "--over",
    type=click.IntRange(1, 20),
    default=3,
    show_default=True,
    metavar="YEARS",
    help="Of the path from a table of existing bills.",
)
@options.out()
@options.db
@options.workers
def compare(first: str, second: str, over: int, out: Path, db: str | None, **workers: Any) -> None:
    """Set two models or results side by side.

    Each may be a model, a results.json or its folder, or the number of a run. One may be a
    table of existing bills, with columns unit and bill, for a parallel run.

    \b
    irm compare model.toml proposed.toml
    irm compare 1 latest
    irm compare bills.csv model.toml --over 4
    """
    from irm.cli import progress
    from irm.jobs.compare import comparison_of

    with progress.working(**workers) as context:
        answer = comparison_of(first, second, db, context, over)
    _deliver("comparison", answer, out)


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
@options.study
def sensitivity(resamples: int, **given: Any) -> None:
    """Show how far charges rest on the luck of the history, on tails and on correlation.

    \b
    irm sensitivity model.toml --resamples 200
    """
    from irm.jobs.studies import sensitivity_of

    _study("sensitivity", partial(sensitivity_of, resamples=resamples), **given)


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
def backtest(last: int, **given: Any) -> None:
    """Forecast past years from those before them, and show where the losses fell.

    \b
    irm backtest model.toml --last 3
    """
    from irm.jobs.studies import backtest_of

    _study("backtest", partial(backtest_of, years=last), **given)


@click.command()
@options.model
@options.study
def ruin(**given: Any) -> None:
    """Find the pool's chance of staying solvent, and the capital and funding that it needs.

    Without a [ruin] block, the pool starts with the model's capital and collects its bills.

    \b
    irm ruin model.toml
    """
    from irm.jobs.studies import pool_solvency

    _study("ruin", pool_solvency, **given)
