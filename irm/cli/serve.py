"""The local page."""

from pathlib import Path

import click

from irm.cli import options


@click.command()
@click.argument("model", metavar="[MODEL or DIR]", type=options.PATH, default=".")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default a free one."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.db
def serve(model: Path, port: int, no_browser: bool, db: str | None) -> None:
    """Open a page on this machine: the whole year, from a register to settlement.

    \b
    irm serve
    irm serve mine/model.toml
    """
    import webbrowser

    from irm.cli import terminal
    from irm.web.server import Server

    server = Server(model, port=port, db=db)
    terminal.say(f"Open {server.address} and press Ctrl+C here to stop.")
    if not no_browser:
        webbrowser.open(server.address)
    server.run()
