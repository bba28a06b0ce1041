"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
from typing import Annotated

import typer
from typer import Option

from .init_command import InitCommand, init
from .result_commands import compare, report, view
from .study_commands import accident, check, measures, muster, risk, routes, run, simulate
from .terminal import say
from .tool_commands import faulttree, mesh, schema, verify

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

app.command(cls=InitCommand)(init)
for _command in (check, muster, risk, routes, simulate, measures, accident, run, report, view, compare):
    app.command()(_command)
for _tool in (faulttree, mesh, schema, verify):
    app.command()(_tool)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"musterline {version('musterline')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Muster simulation and hydrocarbon risk for offshore installations, from their 3D models."""


def main() -> None:
    # Imports make a million objects that live to the end. Searching them for garbage takes a fifth of a
    # short command, so search seldom, and not at all on the way out.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    app(prog_name="musterline")
