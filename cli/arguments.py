"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder of results.")]
Out = Annotated[
    Path, Option(metavar="DIR", help="The folder for the results: new, empty, or earlier results to replace.")
]
MaybeOut = Annotated[Path | None, Option(metavar="DIR", help="Also write the tables to this folder.")]
Seed = Annotated[int | None, Option(help="In place of the study's seed.")]
Workers = Annotated[
    int | None, Option(help="Processes to use. By default all cores, once a job proves long.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Do the long jobs on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Go on from what a broken run saved in --out.")]
Film = Annotated[bool, Option(help="Put a film in the report.")]
