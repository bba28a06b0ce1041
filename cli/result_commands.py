"""The commands that take folders of results."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from .arguments import Film, Folder, MaybeOut, Viewed
from .terminal import BAD_INPUT, progress_bars, reporting, say, show


def report(folder: Folder, film: Film = True) -> None:
    """Write report.html for a folder of results, and print its findings."""
    add_report(folder, film, with_findings=True)


def add_report(folder: Path, film: bool, *, with_findings: bool = False) -> None:
    with reporting():
        from ..study import read_results
        from ..viewer import write_report
        from .summaries import print_findings

        with progress_bars() as progress:
            path = write_report(folder, film=film, progress=progress)
        if with_findings:
            print_findings(read_results(folder), warned=False)
        say(f"Open {path}", "bold")


def view(
    folder: Viewed,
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
    cut: Annotated[float | None, Option(metavar="Z", help="Hide everything above this height.")] = None,
    camera: Annotated[str | None, Option(help="all, plan, or a platform's name.")] = None,
    follow: Annotated[
        int | None, Option(metavar="PERSON", help="Follow this person, cutting away the decks above.")
    ] = None,
    layer: Annotated[
        list[str] | None,
        Option(help="navmesh, areas, routes, time, crowding, congestion, breaches or wind. May be repeated."),
    ] = None,
    speed: Annotated[float | None, Option(help="Playback speed, as a multiple of real time.")] = None,
    units: Annotated[str | None, Option(help="A model file's unit: m, cm, mm, in or ft.")] = None,
    up: Annotated[str | None, Option(help="A model file's up axis: y or z.")] = None,
) -> None:
    """Show a model, a study or results in a window, or write pictures and films, which needs no display."""
    with reporting():
        from .. import viewer
        from ..study.api import replay_accident
        from ..study.tables.columns.catalogue import STUDY_TABLES
        from ..viewer.tables import readable

        played = None if accident is None else replay_accident(folder, accident)
        if played:
            log = readable(played.events, STUDY_TABLES["events"], "time_s event", len(played.events))
            show(f"Accident {accident}", log)
        try:
            with ExitStack() as bars:
                progress = bars.enter_context(progress_bars())
                progress("Drawing")

                def tell(text: str) -> None:
                    # A running bar would draw over the text, and spoil copying it.
                    bars.close()
                    say(text)

                viewer.view(
                    played or folder,
                    screenshot=screenshot,
                    movie=movie,
                    series=series,
                    scenario=scenario,
                    time_s=time,
                    deck_m=deck,
                    cut_m=cut,
                    camera=camera,
                    follow=follow,
                    layers=layer or (),
                    speed=speed,
                    units=units,
                    up=up,
                    progress=progress,
                    tell=tell,
                )
        except viewer.NoGraphicsError as error:
            say(str(error), "yellow", stderr=True)
            # If the accident's log was printed and no picture or film was requested, this is no error.
            raise typer.Exit(0 if played and not (screenshot or movie) else BAD_INPUT) from None
        for path in filter(None, (screenshot, movie, series)):
            say(f"Wrote {path}")


def compare(before: Folder, after: Folder, out: MaybeOut = None) -> None:
    """Compare the inputs, the muster and the risk of two result folders."""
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
