"""The command that makes a new study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .terminal import reporting, say


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to make.")],
    example: Annotated[
        str, Option(metavar="NAME", help="three-platform, fatality-tree or flowline-workshop.")
    ] = "three-platform",
    workbook: Annotated[
        bool, Option("--workbook", help="Put the tables in one workbook, not in CSV files.")
    ] = False,
) -> None:
    """Make an example study to edit."""
    with reporting():
        from ..study import init_study

        path = init_study(folder, example, workbook=workbook)
        say(
            f"Wrote {path}. Next: musterline "
            + (f"run {path} --out results" if path.name == "study.toml" else f"faulttree {path}")
        )
