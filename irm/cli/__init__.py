"""The command line. Commands import what they need when they run, so that help is instant."""

import codecs
import gc
import io
import os
import sys
from typing import Any

import click

from irm.base.errors import OUT_OF_MEMORY, InputError
from irm.base.text import printable
from irm.cli import bills, books, explain, losses, next_year, record, run, serve, start, studies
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
            message = f"{place}{error.strerror or error}. Check the disk and its free space."
            click.echo(f"Error: {printable(message)}", err=True)
            ctx.exit(BAD_INPUT)
        except MemoryError:
            click.echo(f"Error: {OUT_OF_MEMORY}", err=True)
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
    explain.explain,
    serve.serve,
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
    next_year.next_year,
    books.account,
    books.close,
    books.leave,
    books.insurer_paid,
    books.basis,
    books.reverse,
    record.runs,
    record.reproduce,
    record.audit,
):
    commands.add_command(_command)


def _plainer(error: UnicodeError) -> tuple[str, int]:
    """For a console that does not know every script."""
    assert isinstance(error, UnicodeEncodeError)
    unknown = error.object[error.start : error.end]
    return "".join("-" if each in "−–─" else "?" for each in unknown), error.end


def main() -> None:
    """Set the process up for one command, and run it."""
    codecs.register_error("plainer", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a pipe would take a code page that has no minus sign.
            is_ours = not (stream.isatty() or os.environ.get("PYTHONIOENCODING"))
            stream.reconfigure(encoding="utf-8" if is_ours else None, errors="plainer")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would fight the engine's
    # Searching the libraries' objects for cycles, as they load and at exit, costs a fifth of a run.
    gc.set_threshold(300_000)
    try:
        commands(prog_name="irm", windows_expand_args=False)  # file arguments expand themselves
    finally:
        gc.freeze()
