"""The commands. Each imports what it needs when it runs, so that --help is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .terminal import BAD_INPUT, FAULT_FOUND, progress_bars, reporting, say, show

if TYPE_CHECKING:
    from ..study import Execution, Results, Study

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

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
_CHECK_PICTURE = "musterline-check.png"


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


def _work(
    path: Path,
    out: Path,
    where: tuple[int | None, str | None, bool],
    do: Callable[["Study", "Execution"], "Results"],
) -> None:
    from ..study import Execution, load_study
    from ..study.folders import claim
    from .summaries import print_study

    execution = Execution(workers=where[0], scheduler=where[1], save_in=out, resume=where[2])
    claim(out)
    with progress_bars() as progress:
        progress("Reading the study. A first run also compiles, for about a minute")
        results = do(load_study(path, progress=progress), execution)
        progress("Writing the results")
        results.write(out)
    print_study(results)
    say(f"The results are in {out}")


@app.command()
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


@app.command()
def check(
    study: StudyPath,
    out: MaybeOut = None,
    picture: Annotated[
        Path | None,
        Option(
            metavar="PNG",
            help=f"Where to draw the disconnected parts. On a fault: {_CHECK_PICTURE}, by the study.",
        ),
    ] = None,
) -> None:
    """Check input, navmesh and reachability. Exits 1 on a fault."""
    with reporting():
        from ..study import load_study
        from ..study.folders import write_file
        from ..study.scene import Scene
        from ..viewer.plans import disconnected_parts
        from .summaries import print_study

        with progress_bars() as progress:
            results = load_study(study, progress=progress).check()
        print_study(results)
        faults = results.summary["faults"]
        if out:
            results.write(out)
        if "disconnected" in results.tables and (picture or (faults and len(results.disconnected))):
            picture = picture or (out or (study if study.is_dir() else study.parent)) / _CHECK_PICTURE
            write_file(picture, disconnected_parts(Scene.of(results), results.disconnected))
            say(f"The disconnected parts are drawn in {picture}")
    for fault in faults:
        say(f"Fault: {fault}", "red")
    if faults:
        raise typer.Exit(FAULT_FOUND)
    say("No fault was found.", "green")


@app.command()
def muster(
    study: StudyPath, out: Out, runs: Annotated[int, Option(help="Musters to run, for percentiles and the mean matrix.")] = 1,
    seed: Seed = None, workers: Workers = None, scheduler: Scheduler = None, resume: Resume = False,
) -> None:  # fmt: skip
    """Simulate the muster, and write its manning matrices."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            lambda loaded, how: loaded.muster(runs=runs, seed=seed, execution=how),
        )


@app.command()
def risk(
    study: StudyPath,
    out: Out,
    manning: Annotated[Path | None, Option(metavar="FILE", help="A manning or route matrix, in place of a muster.")] = None,
    samples: Annotated[int, Option(help="Monte Carlo samples of the uncertain inputs.")] = 0,
    method: Annotated[str | None, Option(help="plain, latin-hypercube or sobol.")] = None,
    runs: Annotated[int | None, Option(help="Musters whose matrices the samples draw from.")] = None,
    seed: Seed = None, workers: Workers = None, scheduler: Scheduler = None, resume: Resume = False,
) -> None:  # fmt: skip
    """Work out the static hydrocarbon risk."""
    with reporting():
        _work(
            study, out, (workers, scheduler, resume),
            lambda loaded, how: loaded.risk(manning=manning, samples=samples, method=method, runs=runs, seed=seed, execution=how),
        )  # fmt: skip


@app.command()
def routes(
    study: StudyPath,
    out: Out,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
) -> None:
    """Find escape routes, and rank every passage by what its loss does."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            lambda loaded, how: loaded.routes(seed=seed, execution=how),
        )


@app.command()
def simulate(
    study: StudyPath,
    out: Out,
    releases: Annotated[int | None, Option(help="Accidents to sample; with --target-error, the most.")] = None,
    target_error: Annotated[float | None, Option(help="Run until the PLL's 95% interval is within this share of it.")] = None,
    seed: Seed = None, workers: Workers = None, scheduler: Scheduler = None, resume: Resume = False,
) -> None:  # fmt: skip
    """Play out sampled accidents: gas, fire and people on one clock."""
    with reporting():
        _work(
            study, out, (workers, scheduler, resume),
            lambda loaded, how: loaded.simulate(releases=releases, target_error=target_error, seed=seed, execution=how),
        )  # fmt: skip


@app.command()
def run(
    study: StudyPath, out: Out, film: Annotated[bool, Option(help="Put a film in the report.")] = True,
    seed: Seed = None, workers: Workers = None, scheduler: Scheduler = None, resume: Resume = False,
) -> None:  # fmt: skip
    """Do all that the study describes, and write report.html."""
    with reporting():
        _work(
            study, out, (workers, scheduler, resume), lambda loaded, how: loaded.run(seed=seed, execution=how)
        )
    report(out, film)


@app.command()
def report(folder: Folder, film: Annotated[bool, Option(help="Put a film in the report.")] = True) -> None:
    """Write report.html for a folder of results."""
    with reporting():
        from ..viewer import write_report

        with progress_bars() as progress:
            progress("Drawing the report")
            path = write_report(folder, film=film)
        say(f"Open {path}", "bold")


@app.command()
def view(
    folder: Folder,
    screenshot: Annotated[Path | None, Option(metavar="PNG", help="Write a picture.")] = None,
    movie: Annotated[Path | None, Option(metavar="MP4", help="Write a film, MP4 or GIF.")] = None,
    series: Annotated[
        Path | None, Option(metavar="DIR", help="Write a VTK time series for ParaView.")
    ] = None,
    accident: Annotated[
        int | None, Option(metavar="N", help="Replay this simulated accident, and print its log.")
    ] = None,
    scenario: Annotated[str | None, Option(metavar="TAG", help="Show this scenario.")] = None,
    time: Annotated[float | None, Option(help="Seconds after the leak.")] = None,
    deck: Annotated[float | None, Option(metavar="Z", help="Show only the deck at this height.")] = None,
    cut: Annotated[float | None, Option(metavar="Z", help="Cut away all above this height.")] = None,
    camera: Annotated[str | None, Option(help="all, plan, or a platform's name.")] = None,
    follow: Annotated[
        int | None, Option(metavar="PERSON", help="Follow this person, cutting away the decks above.")
    ] = None,
    layer: Annotated[
        list[str] | None, Option(help="navmesh, areas, routes, time or crowding. May be repeated.")
    ] = None,
    speed: Annotated[float | None, Option(help="Times real time.")] = None,
) -> None:
    """Play results in a window, or write pictures and films with no display."""
    with reporting():
        from .. import viewer
        from ..study.study import replay_accident
        from ..viewer.tables import readable

        played = None if accident is None else replay_accident(folder, accident)
        if played:
            show(f"Accident {accident}", readable(played.events, most=len(played.events)))
        try:
            with progress_bars() as progress:
                progress("Drawing")
                viewer.view(
                    played or folder, screenshot=screenshot, movie=movie, series=series, scenario=scenario, time_s=time,
                    deck_m=deck, cut_m=cut, camera=camera, follow=follow, layers=layer or (), speed=speed,
                )  # fmt: skip
        except viewer.NoGraphicsError as error:
            say(str(error), "yellow", stderr=True)
            # An accident's log is an answer in itself.
            raise typer.Exit(0 if played and not (screenshot or movie) else BAD_INPUT) from None
        for path in filter(None, (screenshot, movie, series)):
            say(f"Wrote {path}")


@app.command()
def compare(before: Folder, after: Folder, out: MaybeOut = None) -> None:
    """Set two folders of results side by side."""
    with reporting():
        from .. import study
        from .summaries import print_comparison

        results = study.compare(study.read_results(before), study.read_results(after))
        print_comparison(results)
        if out:
            if out.resolve() in (before.resolve(), after.resolve()):
                raise study.InputError(
                    f"{out}: that would replace results being compared. Name a new folder."
                )
            results.write(out)


@app.command()
def faulttree(
    file: Annotated[Path, Argument(help="A tree in TOML or Open-PSA XML, or a maintenance assessment.")],
    json: Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")] = False,
    out: MaybeOut = None,
    top: Annotated[str | None, Option(help="The gate to work out.")] = None,
    time: Annotated[float | None, Option(help="The mission time in seconds.")] = None,
    points: Annotated[int, Option(help="Times on the curve.")] = 301,
    phases: Annotated[bool, Option("--phases", help="Let each event's clock run only in its phase.")] = False,
    muster: Annotated[
        Path | None, Option(metavar="DIR", help="Take the phases' times from these results.")
    ] = None,
    area: Annotated[str | None, Option(metavar="TAG", help="With --muster: whose times to take.")] = None,
) -> None:
    """Work out a fault tree exactly, or a maintenance activity's leak frequency."""
    with reporting():
        from ..study import fault_tree
        from ..study.folders import add_to_results
        from ..study.formats import to_json
        from .summaries import print_tree

        results = fault_tree(
            file, top=top, time_s=time, points=points, phases=phases, muster=muster, area=area
        )
        if out:
            results.write(out)
        if out and "curve" in results.tables:
            from ..viewer.charts import death_curves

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


@app.command()
def mesh(
    layout: Annotated[Path, Argument(help="A layout file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the GLB files.")],
) -> None:
    """Make GLB meshes from a layout file, one for each group."""
    with reporting():
        from ..study.layout.export import write_meshes

        for path in write_meshes(layout, out):
            say(f"Wrote {path}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of the study file."""
    from ..study.formats import to_json
    from ..study.schema.study import json_schema

    typer.echo(to_json(json_schema()), nl=False)


@app.command()
def verify(
    page: Annotated[Path | None, Option(metavar="FILE.md", help="Also write the verification page.")] = None,
    only: Annotated[str, Option(metavar="TEXT", help="Run only the groups whose title holds this.")] = "",
) -> None:
    """Run the verification cases. Exits 1 if one fails."""
    with reporting():
        from ..study.folders import write_file
        from ..study.verification.suite import run_cases, verification_page
        from ..viewer.tables import readable

        with progress_bars() as progress:
            table = run_cases(only, progress)
        for group, rows in table.groupby("group", sort=False):
            show(str(group), readable(rows.drop(columns="group"), most=len(rows)))
        if page:
            write_file(page, verification_page(table).encode())
    failed = int((table["result"] != "pass").sum())
    say(f"\n{len(table) - failed} passed, {failed} failed", "red" if failed else "green")
    raise typer.Exit(FAULT_FOUND if failed else 0)


def main() -> None:
    app(prog_name="musterline")
