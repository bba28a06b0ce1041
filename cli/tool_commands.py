"""The commands that need no study."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .arguments import MaybeOut
from .terminal import FAULT_FOUND, progress_bars, reporting, say, show


def faulttree(
    file: Annotated[Path, Argument(help="A tree in TOML or Open-PSA XML, or a maintenance assessment.")],
    json: Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")] = False,
    out: MaybeOut = None,
    top: Annotated[str | None, Option(help="The gate to calculate.")] = None,
    time: Annotated[float | None, Option(help="The mission time in seconds.")] = None,
    points: Annotated[int, Option(help="Number of points on the curve.")] = 301,
    phases: Annotated[bool, Option("--phases", help="Let each event occur only in its phase.")] = False,
    muster: Annotated[
        Path | None, Option(metavar="DIR", help="Take the phases' times from these results.")
    ] = None,
    area: Annotated[
        str | None, Option(metavar="TAG", help="With --muster: the area whose times are used.")
    ] = None,
) -> None:
    """Calculate a fault tree exactly, or the leak frequency of a maintenance activity."""
    from ..study.storage.folders import add_to_results, working_on

    with reporting(), working_on(out) if out else nullcontext():
        from ..study import fault_tree
        from ..study.storage.formats import to_json
        from .summaries import print_tree

        results = fault_tree(
            file, top=top, time_s=time, points=points, phases=phases, muster=muster, area=area
        )
        if out:
            results.write(out)
        if out and "curve" in results.tables:
            from ..viewer.report.charts import death_curves

            add_to_results(
                out,
                {
                    "curve.png": death_curves(
                        results.curve, results.tables.get("simulated_curve"), "Probability"
                    )
                },
            )
        if json:
            typer.echo(to_json(results.summary), nl=False)
        else:
            print_tree(results)


def mesh(
    layout: Annotated[Path, Argument(help="A layout file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the GLB files.")],
) -> None:
    """Make GLB meshes from a layout file, one for each group."""
    with reporting():
        from ..study.storage.mesh_export import write_meshes

        for path in write_meshes(layout, out):
            say(f"Wrote {path}")


def schema() -> None:
    """Print the JSON Schema of the study file."""
    from ..study.input.schema.study_file import json_schema
    from ..study.storage.formats import to_json

    typer.echo(to_json(json_schema()), nl=False)


def verify(
    page: Annotated[Path | None, Option(metavar="FILE.md", help="Also write the verification page.")] = None,
    only: Annotated[str, Option(metavar="TEXT", help="Run only the groups whose title holds this.")] = "",
    seeds: Annotated[int, Option(help="Number of runs of each test in which a crowd could jam.")] = 20,
) -> None:
    """Run the verification cases. Exits 1 if one fails that is not a known fault."""
    with reporting():
        from ..study.storage.folders import write_file
        from ..verification.checks import FAIL, NOT_MET, PASS
        from ..verification.suite import COLUMNS, known_faults, run_cases, verification_page
        from ..viewer.tables import as_written

        with progress_bars() as progress:
            table = run_cases(only, seeds, progress)
        for group, rows in table.groupby("group", sort=False):
            show(str(group), as_written(rows[COLUMNS], most=len(rows)))
            for fault in known_faults(rows):
                say(fault, "yellow")
        if page:
            write_file(page, verification_page(table).encode())
    passed, not_met, failed = (int((table["result"] == result).sum()) for result in (PASS, NOT_MET, FAIL))
    colour = "yellow" if not_met else "green"
    say(f"\n{passed} passed, {failed} failed, {not_met} not met (known faults)", "red" if failed else colour)
    raise typer.Exit(FAULT_FOUND if failed else 0)
