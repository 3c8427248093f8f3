"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import io
import os
import sys
from typing import Any

import click

from irm.base.errors import InputError
from irm.base.text import printable
from irm.cli import bills, books, losses, record, run, start, studies
from irm.cli.options import BAD_INPUT, INTERRUPTED
from irm.version import __version__


class _Irm(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                click.echo(f"Error: {printable(problem)}", err=True)
            ctx.exit(BAD_INPUT)
        except BrokenPipeError:
            raise  # the reader has stopped, and click ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            problem = f"{place}{error.strerror or error}. Check the disk and its free space."
            click.echo(f"Error: {printable(problem)}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted. Earlier output is intact.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Irm, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="irm")
def commands() -> None:
    """Operational risk run as internal insurance: from a loss register to each unit's bill.

    \b
    irm demo
    irm init mine --from losses.xlsx
    irm run mine/model.toml
    """


for _command in (
    start.demo,
    start.init,
    run.check,
    run.run,
    studies.mitigate,
    studies.compare,
    studies.sensitivity,
    studies.backtest,
    studies.ruin,
    losses.import_,
    bills.issue,
    bills.journal,
    bills.distribute,
    losses.settle,
    books.account,
    books.close,
    books.leave,
    books.reverse,
    record.runs,
    record.reproduce,
    record.audit,
):
    commands.add_command(_command)


def main() -> None:
    """Set the process up for one command, and run it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console need not know every script
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would fight the engine's
    # Searching the libraries' objects for cycles, as they load and at exit, costs a fifth of a run.
    gc.set_threshold(300_000)
    try:
        commands(prog_name="irm")
    finally:
        gc.freeze()
