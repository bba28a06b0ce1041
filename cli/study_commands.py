"""The commands that take a study."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .arguments import Film, MaybeOut, Out, Resume, Scheduler, Seed, StudyPath, Tables, Workers
from .result_commands import add_report
from .terminal import FAULT_FOUND, progress_bars, reporting, say

if TYPE_CHECKING:
    from ..study import Execution, Results, Study

_CHECK_PICTURE = "musterline-check.png"


def _work(
    path: Path,
    out: Path,
    where: tuple[int | None, str | None, bool],
    tables: bool,
    do: Callable[["Study", "Execution"], "Results"],
) -> None:
    from ..study import Execution, InputError, load_study
    from ..study.storage.folders import UNFINISHED, claim, needing_room, working_on
    from .summaries import print_findings, print_study

    execution = Execution(workers=where[0], scheduler=where[1], save_in=out, resume=where[2])
    try:
        with working_on(out), needing_room(), progress_bars() as progress:
            claim(out)
            progress("Reading the study. A first run also compiles, for about a minute")
            results = do(load_study(path, progress=progress), execution)
            progress("Writing the results")
            results.write(out)
    except InputError as error:
        if isinstance(error.__cause__, OSError) and any(out.glob(f"{UNFINISHED}/*/*.npz")):
            raise InputError(
                f"{error}\nThe finished batches are kept in {out / UNFINISHED}. --resume goes on from them."
            ) from error
        raise
    (print_study if tables else print_findings)(results)
    say(f"The results are in {out}")


def check(
    study: StudyPath,
    out: MaybeOut = None,
    picture: Annotated[
        Path | None,
        Option(
            metavar="PNG",
            help="Plans of the reachable, cut-off and ignored floor. Default on a fault, or with --out: "
            f"{_CHECK_PICTURE}.",
        ),
    ] = None,
    manning: Annotated[
        Path | None, Option(metavar="FILE", help="A manning or route matrix to check too.")
    ] = None,
) -> None:
    """Check the input, the navmesh, and that everyone can reach a station. Exits 1 on a fault."""
    from ..study.storage.folders import working_on, write_file

    with reporting(), working_on(out) if out else nullcontext():
        from ..study import load_study
        from ..study.storage.scene import Scene
        from ..viewer.plans.check import check_picture
        from .summaries import print_study

        with progress_bars() as progress:
            results = load_study(study, progress=progress).check(manning=manning)
        print_study(results)
        faults = results.summary["faults"]
        if out:
            results.write(out)
        if "disconnected" in results.tables and (picture or out or faults):
            picture = picture or (out or (study if study.is_dir() else study.parent)) / _CHECK_PICTURE
            write_file(picture, check_picture(Scene.of(results), results.disconnected))
            say(f"The floor is drawn in {picture}")
    for fault in faults:
        say(f"Fault: {fault}", "red")
    if faults:
        raise typer.Exit(FAULT_FOUND)
    say("No fault was found.", "green")


def muster(
    study: StudyPath,
    out: Out,
    runs: Annotated[int, Option(help="Musters to run, for percentiles and the mean matrix.")] = 1,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    tables: Tables = False,
) -> None:
    """Simulate the muster, and write its manning matrices."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.muster(runs=runs, seed=seed, execution=how),
        )


def risk(
    study: StudyPath,
    out: Out,
    manning: Annotated[
        Path | None, Option(metavar="FILE", help="A manning or route matrix, in place of a muster.")
    ] = None,
    samples: Annotated[int, Option(help="Monte Carlo samples of the uncertain inputs.")] = 0,
    method: Annotated[str | None, Option(help="plain, latin-hypercube or sobol.")] = None,
    runs: Annotated[int | None, Option(help="Musters whose matrices the samples draw from.")] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    tables: Tables = False,
) -> None:
    """Calculate the static hydrocarbon risk."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.risk(
                manning=manning, samples=samples, method=method, runs=runs, seed=seed, execution=how
            ),
        )


def routes(
    study: StudyPath,
    out: Out,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    tables: Tables = False,
) -> None:
    """Find escape routes, and rank the passages by the effect of losing each one."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.routes(seed=seed, execution=how),
        )


def simulate(
    study: StudyPath,
    out: Out,
    releases: Annotated[
        int | None, Option(help="Number of accidents. With --target-error, the upper limit.")
    ] = None,
    target_error: Annotated[
        float | None, Option(help="Run until the PLL's 95% interval is within this share of it.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    tables: Tables = False,
) -> None:
    """Simulate sampled accidents: the gas cloud, the fire and the escape together."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.simulate(
                releases=releases, target_error=target_error, seed=seed, execution=how
            ),
        )


def measures(
    study: StudyPath,
    out: Out,
    releases: Annotated[int | None, Option(help="Number of accidents in each study.")] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    tables: Tables = False,
) -> None:
    """Simulate the same accidents with each measure, and rank the measures by the lives that they save."""
    with reporting():
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.measures(releases=releases, seed=seed, execution=how),
        )


def accident(
    study: StudyPath,
    tag: Annotated[str, Argument(metavar="TAG", help="The tag of one of the study's design accidents.")],
    out: Out,
    seed: Seed = None,
    tables: Tables = False,
) -> None:
    """Play one design accident, with its manning matrix, event log and probe readings."""
    with reporting():
        _work(
            study, out, (None, None, False), tables, lambda loaded, _: loaded.design_accident(tag, seed=seed)
        )


def run(
    study: StudyPath, out: Out, film: Film = True,
    seed: Seed = None, workers: Workers = None, scheduler: Scheduler = None, resume: Resume = False,
    tables: Tables = False,
) -> None:  # fmt: skip
    """Run every analysis that the study describes, and write report.html."""
    from ..study.storage.folders import working_on

    with reporting(), working_on(out):
        _work(
            study,
            out,
            (workers, scheduler, resume),
            tables,
            lambda loaded, how: loaded.run(seed=seed, execution=how),
        )
        try:
            add_report(out, film)
        except typer.Exit:
            say(f"The results are whole. To add the report, run: musterline report {out}", stderr=True)
            raise
