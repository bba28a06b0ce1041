"""report.html: a single file that can be read offline and printed."""

import base64
import re
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path

from ...core.errors import InputError
from ...core.progress import Progress, silent
from ...core.warning import warn
from ...study.storage.folders import add_to_results, needing_room, working_on
from ...study.storage.results import Results, attachment, read_results
from ...study.storage.scene import SCENE, Scene
from ...study.tables.columns.catalogue import STUDY_TABLES
from ..findings import escape
from ..findings.overview import findings
from ..findings.risk import Risk
from ..findings.wording import record_of
from ..labels import ABBREVIATIONS, label
from ..scene.options import Options
from ..scene.playback import Playback
from ..tables import FUNCTION_TOTALS, criteria_caveat, function_totals, in_words, main_events, number
from ..window.viewing import Drawing, NoGraphicsError, draw
from .appendix import appendix_of
from .methods import Methods

_FILES = {"screenshot": "muster.png", "movie": "muster.mp4"}
_LARGEST_EMBEDDED_FILM = 3_000_000  # bytes
# Frames take most of the report's time, and the player shows more. So this film is shorter than `view`'s.
_FILM_S, _SLOWEST_FILM = 10.0, 2.0
_MUSTER = "muster"
# The sections are made while the 3D pictures are drawn, and mark their places. Escaped text has no "<".
_STILL = re.compile(r"<!--still ([\w ]+)-->")
_Pictures = dict[str, dict[str, bytes]]  # the files of each drawing, by its mark


def write_report(folder: str | PathLike[str], *, film: bool = True, progress: Progress = silent) -> Path:
    """Add report.html, a picture and a film to a result folder.

    Without OpenGL, the picture and the film are left out, with a warning.

    Parameters
    ----------
    folder : str or path-like
        A folder with the results of a muster or a risk calculation.
    film : bool, default True
        If false, make no film. This is faster.
    progress : callable, optional
        Reports the progress of the charts, the pictures and the film. See `load_study`.

    Returns
    -------
    Path
        The path of report.html.

    Raises
    ------
    InputError
        If the folder has no results of a muster or a risk calculation, cannot be written, or is in use by
        another command.
    """
    if not Path(folder).is_dir():
        read_results(folder)  # This refuses it, before a folder is made to lock.
    with working_on(Path(folder)), needing_room():
        return _write(Path(folder), film=film, progress=progress)


def _write(folder: Path, *, film: bool, progress: Progress) -> Path:
    results = read_results(folder)
    if "manning" not in results.tables or "accident" in results.summary:
        raise InputError(
            f"{folder}: there is no muster or risk here to report. "
            "`musterline run` reports all, design accidents too."
        )
    pictures: _Pictures = {}
    note = ""
    with _drawing(results, film=film, progress=progress) as drawn, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        render, sections = _renderer(results), _sections(results)
        on_progress, parts = progress("Drawing the report's sections"), dict[str, str]()
        for name in sections:
            on_progress(len(parts), len(sections))
            parts[name] = render(name)
        try:
            pictures = drawn()
        except NoGraphicsError as error:
            note = f"The report has no 3D picture or film. {error}"
            warn(note)
        page = str(render("report", sections=sections, parts=parts, note=note))
        page = _STILL.sub(lambda mark: render("still", drawn=pictures.get(mark[1], {})), page)
    files = {_FILES[kind]: data for kind, data in pictures.get(_MUSTER, {}).items()}
    add_to_results(folder, {"report.html": page.encode(), **files})
    return folder / "report.html"


def _with_film(results: Results) -> Drawing:
    playback = Playback(results)
    speed = max(_SLOWEST_FILM, (playback.end_s - playback.start_s) / _FILM_S)
    return Drawing(results, Options(speed=speed), {"screenshot": ".png", "movie": ".mp4"})


@contextmanager
def _drawing(results: Results, *, film: bool, progress: Progress) -> Iterator[Callable[[], _Pictures]]:
    """Draw in 3D while the charts are drawn. Gives the function that waits for the pictures."""
    shown = {_MUSTER: results}
    shown |= {f"accident {k}": one for k, one in enumerate(results.design_accidents.values(), start=1)}
    shown |= {f"worst {key}": one for key, one in results.worst_replays.items()}
    drawings = {
        key: _with_film(one) if film and one is results else Drawing(one, Options(), {"screenshot": ".png"})
        for key, one in shown.items()
        if "trajectories" in one.tables and len(one.people)
    }
    if not drawings:
        yield dict
        return
    latest: list[tuple[str, int, int]] = []
    given_up = False

    def noting(title: str) -> Callable[[int, int], None]:
        def note(done: int, total: int) -> None:
            if given_up:
                raise InterruptedError  # This ends the drawing process.
            latest[:] = [(title, done, total)]

        return note

    def drawn() -> _Pictures:
        started = cache(progress)
        while wait([future], 0.2).not_done:
            for title, done, total in latest[:]:
                started(title)(done, total)
        return dict(zip(drawings, future.result(), strict=True))

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(draw, list(drawings.values()), None, noting)
        try:
            yield drawn
        finally:
            given_up = True


def _sections(results: Results) -> dict[str, str]:
    """The title of each section that these results have, by the name of its template."""
    tables, summary = results.tables, results.summary
    every = (
        ("walk", "Walk through it in 3D", "trajectories" in tables and summary["persons_on_board"]),
        ("acceptance", "Acceptance criteria", "criteria" in tables),
        ("simulated", "Simulated accidents", "simulated" in summary),
        ("worst", "The accidents that carry most risk", len(tables.get("worst_accidents", ()))),
        ("design-accidents", "Design accidents", results.design_accidents),
        ("worth", "Measures", len(tables.get("measures", ()))),
        ("muster", "Muster", True),
        ("scenarios", "Scenarios", results.scenarios),
        ("escape", "Escape routes", "routes" in tables),
        ("ranking", "What each lost passage does", "criticality" in tables),
        ("static", "Static risk", "risk" in tables),
        ("spread", "Uncertainty of the static risk", "sampled" in summary),
        ("assumptions", "Models and assumptions", True),
        ("inputs", "Appendix: inputs", True),
    )
    return {name: title for name, title, present in every if present}


def _renderer(results: Results) -> Callable[..., str]:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    from ..plans import decks
    from ..player.fragment import player_html
    from . import charts, rescue_charts

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "label": label,
        "base64": lambda data: Markup(base64.b64encode(data).decode()),
    }
    record = record_of(results)
    study = record["study"]
    environment.globals |= {
        "results": results,
        "summary": results.summary,
        "tables": results.tables,
        "definition": STUDY_TABLES.__getitem__,
        "FUNCTION_TOTALS": FUNCTION_TOTALS,
        "findings": findings(results),
        "risk": Risk(results, study) if "risk" in results.tables else None,
        "scene": Scene.of(results) if attachment(results, SCENE) else None,
        "record": record,
        "appendix": appendix_of(record),
        "methods": Methods(results),
        "criteria_caveat": criteria_caveat(results),
        "abbreviations": ABBREVIATIONS,
        "largest_film": _LARGEST_EMBEDDED_FILM,
        "escape": escape,
        "charts": charts,
        "plans": decks,
        "rescue_charts": rescue_charts,
        **{one.__name__: one for one in (player_html, main_events, function_totals, in_words)},
    }
    return lambda name, **more: Markup(environment.get_template(f"{name}.html").render(**more))
