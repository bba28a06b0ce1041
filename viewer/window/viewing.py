"""`musterline view`: check the request, then draw in a separate process."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import IO, Any

from ...core.errors import InputError, located, suggest
from ...core.progress import Progress, silent
from ...core.warning import warn
from ...study.storage.folders import needing_room, read_uncut, write_file
from ...study.storage.results import Results, read_results
from ...study.storage.scene import SCENE, Scene
from ...study.tables.accidents.effects import EFFECTS
from ..scene.options import Options
from ..scene.sketch import Sketch
from ..tables import clock, events_of
from . import subjects
from .clicks import Answer, Clicks, StudyClicks, drawn_part
from .subjects import MODEL, RESULTS, STUDY, Subject

_HOW_TO_GET_PICTURES = (
    "Install OpenGL (on Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri), "
    "or copy the results to another machine and run `musterline view` there."
)
# The options that only some subjects take.
_TAKEN_BY = {
    **dict.fromkeys(("units", "up"), (MODEL,)),
    **dict.fromkeys(("movie", "series", "time", "follow", "layer", "speed"), (STUDY, RESULTS)),
    **dict.fromkeys(("scenario", "layer breaches"), (RESULTS,)),
}
_print = partial(print, flush=True)


@dataclass(frozen=True)
class Drawing:
    shown: Results | Sketch
    options: Options
    endings: dict[str, str]  # the file extension of "screenshot", "movie" or both


class NoGraphicsError(RuntimeError):
    """Raised by `view` if there is no OpenGL, or no display for a window. Results are not affected."""


def view(
    results: Results | str | PathLike[str],
    *,
    screenshot: str | PathLike[str] | None = None,
    movie: str | PathLike[str] | None = None,
    series: str | PathLike[str] | None = None,
    scenario: str | None = None,
    time_s: float | None = None,
    deck_m: float | None = None,
    cut_m: float | None = None,
    camera: str | None = None,
    follow: int | None = None,
    layers: Sequence[str] = (),
    speed: float | None = None,
    units: str | None = None,
    up: str | None = None,
    progress: Progress = silent,
    tell: Callable[[str], None] = _print,
) -> None:
    """Show a model, a study or results in a window, or write a picture, a film or a VTK time series.

    A window opens only if none of `screenshot`, `movie` and `series` is given.

    Parameters
    ----------
    results : Results, str or path-like
        Results with trajectories, or the folder that holds them. Or a model file, a study file, or a
        folder with a study.toml and no results.
    screenshot : str or path-like, optional
        The PNG file to write.
    movie : str or path-like, optional
        The MP4 or GIF file to write.
    series : str or path-like, optional
        The folder in which to write a VTK time series for ParaView. This needs no OpenGL.
    scenario : str, optional
        Tag of the scenario to show. The default is the base study.
    time_s : float, optional
        Time of the picture, or start of the playback, in seconds after the leak.
    deck_m : float, optional
        Show only the deck at this height, in metres.
    cut_m : float, optional
        Hide everything above this height, in metres.
    camera : str, optional
        "all", "plan", or the name of a platform.
    follow : int, optional
        Number of the person to follow. The first is 1. The decks above that person are hidden.
    layers : sequence of str, optional
        Extra layers to draw: "navmesh", "areas", "routes", "time", "crowding", "congestion",
        "breaches" or "wind".
    speed : float, optional
        Playback speed as a multiple of real time, from 0.25 to 1000. Without it, the film of an
        accident hurries through the waits.
    units : str, optional
        For a model file: its unit of length, as `geometry.units`.
    up : str, optional
        For a model file: the axis that points up, as `geometry.up`.
    progress : callable, optional
        Reports the progress of long jobs. See `load_study`.
    tell : callable, optional
        Called with the text that each click gives, and with the followed person's lines of an
        accident's log. The default prints it.

    Raises
    ------
    InputError
        If a parameter is not valid, or the results have no trajectories.
    NoGraphicsError
        If there is no OpenGL, or no display for a window.
    """
    wanted = {kind: Path(path) for kind, path in (("screenshot", screenshot), ("movie", movie)) if path}
    for kind, path in wanted.items():
        if path.suffix.lower() not in (endings := (".png",) if kind == "screenshot" else (".mp4", ".gif")):
            raise InputError(f"{path}: a {kind} must end in {' or '.join(endings)}.")
    options = Options(time_s, deck_m, cut_m, camera, follow, tuple(layers), speed)
    kind, path = (RESULTS, Path()) if isinstance(results, Results) else subjects.kind_of(Path(results))
    label = "the results" if isinstance(results, Results) else path
    given = {
        "units": units, "up": up, "movie": movie, "series": series, "time": time_s, "follow": follow,
        "layer": layers or None, "speed": speed, "scenario": scenario,
        "layer breaches": "breaches" in layers or None,
    }  # fmt: skip
    for flag, kinds in _TAKEN_BY.items():
        if given[flag] is not None and kind not in kinds:
            raise InputError(f"{label}: --{flag} is for {' or '.join(kinds)}, not for {kind}. Leave it out.")
    if kind == MODEL:
        subject = subjects.of_model(path, units, up, tell)
    elif kind == STUDY:
        subject = subjects.of_study(path, progress, tell)
    else:
        results = results if isinstance(results, Results) else read_results(path)
        with located(label):
            if scenario is not None and scenario not in results.scenarios:
                raise InputError(f"there is no scenario '{scenario}'. {suggest(scenario, results.scenarios)}")
            results = results if scenario is None else results.scenarios[scenario]
            subject = subjects.of_results(results, Scene.of(results), tell)
    with located(label):
        options = _checked(options, subject, writes_muster=bool(movie or series))
    if follow is not None and isinstance(subject.shown, Results) and "events" in subject.shown.tables:
        for event in events_of(subject.shown.events, follow).to_dict("records"):
            tell(f"{clock(event['time_s'])}  {event['event']}")
    if series and isinstance(subject.shown, Results):
        from ..scene.series import write_series

        write_series(subject.shown, Path(series))
    if wanted or not series:
        suffixes = {name: file.suffix.lower() for name, file in wanted.items()}
        (drawn,) = draw([Drawing(subject.shown, options, suffixes)], subject, progress)
        for name, data in drawn.items():
            write_file(wanted[name], data)


def _checked(options: Options, subject: Subject, *, writes_muster: bool) -> Options:
    if isinstance(subject.shown, Sketch):
        # Only a study that is not valid yet comes here with the options of a muster.
        if writes_muster:
            raise InputError("a film or a series needs a muster. Mend the study first.")
        if options.layers or {options.time_s, options.follow, options.speed} != {None}:
            warn("Without a muster, --layer, --time, --follow and --speed have no effect.")
        options.check_view(subject.shown)
        return options
    options.check(subject.shown, Scene.of(subject.shown))
    if subject.marks is None:
        return options
    return replace(options, layers=tuple(dict.fromkeys(("routes", *options.layers))))


def _answer(questions: IO[bytes], answers: IO[bytes], clicks: Clicks) -> None:
    """Answer the window until it closes."""

    def send(answer: Answer) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            name, *arguments = pickle.load(questions)
            answer = getattr(clicks, name)(*arguments)
            send(answer)
            # The muster runs while the window draws the first answer.
            if answer.unfinished and isinstance(clicks, StudyClicks):
                send(clicks.muster())


def _follow_progress(messages: IO[bytes], progress: Progress) -> None:
    started = cache(progress)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            title, done, total = pickle.load(messages)
            started(title)(done, total)


def _job(drawing: Drawing, stem: Path, subject: Subject | None) -> dict[str, Any]:
    shown = drawing.shown
    if isinstance(shown, Results):
        attached = {name: data for name, data in shown._attachments.items() if name in (SCENE, EFFECTS)}
        shown = replace(drawn_part(shown), _attachments=attached)
    paths = {kind: stem.with_suffix(ending) for kind, ending in drawing.endings.items()}
    marks, first = (subject.marks, subject.clicks.start()) if subject else (None, Answer())
    return {"shown": shown, "options": drawing.options, "paths": paths, "marks": marks, "first": first}


def draw(
    drawings: Sequence[Drawing], subject: Subject | None = None, progress: Progress = silent
) -> list[dict[str, bytes]]:
    """Draw all in one separate process, since its start takes seconds. Return the content of each file.

    A drawing without files opens a window, whose clicks the `subject` answers.
    """
    in_window = not drawings[0].endings
    if in_window and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise NoGraphicsError(
            "There is no display for a window. Write a picture with --screenshot FILE.png"
            + (", or a film with --movie FILE.mp4." if isinstance(drawings[0].shown, Results) else ".")
        )
    with needing_room(), tempfile.TemporaryDirectory() as scratch:
        jobs = [_job(one, Path(scratch, str(k)), subject) for k, one in enumerate(drawings)]
        request, errors = Path(scratch, "request"), Path(scratch, "errors")
        request.write_bytes(pickle.dumps(jobs))
        # -P stops Python from importing modules from the working folder.
        command = [sys.executable, "-P", "-m", f"{__package__}.render", str(request)]
        with (
            errors.open("wb") as log,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as child,
        ):
            assert child.stdin
            assert child.stdout
            try:
                if subject and in_window:
                    _answer(child.stdout, child.stdin, subject.clicks)
                else:
                    _follow_progress(child.stdout, progress)
                child.communicate()
            finally:
                child.kill()
        wanted = [job["paths"] for job in jobs]
        drawn = [{kind: read_uncut(path) for kind, path in one.items() if path.is_file()} for one in wanted]
        if child.returncode or sum(map(len, drawn)) < sum(map(len, wanted)):
            lines = read_uncut(errors).decode(errors="replace").strip().splitlines()
            last = (lines or [f"exit code {child.returncode}"])[-1]
            # Keep only the message. VTK writes a time, a thread and a source line before the "|".
            last = re.sub(r"\x1b\[\d*m", "", last).rpartition("| ")[2].split(". ")[0][:200]
            raise NoGraphicsError(f"VTK could not draw here ({last}). {_HOW_TO_GET_PICTURES}")
        return drawn
