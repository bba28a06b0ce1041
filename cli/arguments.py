"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder of results.")]
Viewed = Annotated[Path, Argument(metavar="PATH", help="A model file, a study, or a folder of results.")]
Out = Annotated[
    Path, Option(metavar="DIR", help="The folder for the results: new, empty, or earlier results to replace.")
]
MaybeOut = Annotated[Path | None, Option(metavar="DIR", help="Also write the tables to this folder.")]
Seed = Annotated[int | None, Option(help="The random seed to use instead of the study's seed.")]
Workers = Annotated[int | None, Option(help="Number of processes. By default, long jobs use all cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Do the long jobs on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Continue an interrupted run from its progress in --out.")]
Film = Annotated[bool, Option(help="Write muster.mp4, and put it in the report if it is small.")]
Tables = Annotated[bool, Option("--tables", help="Print the main tables in place of the findings.")]
