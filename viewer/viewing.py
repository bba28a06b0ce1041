"""`musterline view`: check the request, then draw in a separate process."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

from ..core.errors import InputError, located, suggest
from ..study.output.folders import write_file
from ..study.output.results import Results, read_results
from ..study.output.scene import Scene
from .options import Options

_HOW_TO_GET_PICTURES = (
    "Install OpenGL (on Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri), "
    "or copy the results to another machine and run `musterline view` there."
)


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
) -> None:
    """Play results in a window, or write a picture, a film or a VTK time series.

    A window opens only if none of `screenshot`, `movie` and `series` is given.

    Parameters
    ----------
    results : Results, str or path-like
        Results with trajectories, or the folder that holds them.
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
        Playback speed as a multiple of real time, from 0.25 to 1000.

    Raises
    ------
    InputError
        If a parameter is not valid, or the results have no trajectories.
    NoGraphicsError
        If there is no OpenGL, or no display for a window.
    """
    label = "the results" if isinstance(results, Results) else results
    results = results if isinstance(results, Results) else read_results(results)
    options = Options(time_s, deck_m, cut_m, camera, follow, tuple(layers), speed)
    with located(label):
        if scenario is not None:
            if scenario not in results.scenarios:
                raise InputError(f"there is no scenario '{scenario}'. {suggest(scenario, results.scenarios)}")
            results = results.scenarios[scenario]
        options.check(results, Scene.of(results))
    wanted = {kind: Path(path) for kind, path in (("screenshot", screenshot), ("movie", movie)) if path}
    for kind, path in wanted.items():
        if path.suffix.lower() not in (endings := (".png",) if kind == "screenshot" else (".mp4", ".gif")):
            raise InputError(f"{path}: a {kind} must end in {' or '.join(endings)}.")
    if series:
        from .series import write_series

        write_series(results, Path(series))
    if wanted or not series:
        for kind, data in draw(
            results, options, {kind: path.suffix.lower() for kind, path in wanted.items()}
        ).items():
            write_file(wanted[kind], data)


def draw(results: Results, options: Options, endings: dict[str, str]) -> dict[str, bytes]:
    """Draw in a separate process, and return the content of each file.

    `endings` maps "screenshot", "movie" or both to a file extension. If it is empty, a window opens.
    """
    if not endings and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise NoGraphicsError(
            "There is no display for a window. "
            "Write a picture with --screenshot FILE.png, or a film with --movie FILE.mp4."
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder, paths = (
            Path(scratch, "results"),
            {kind: Path(scratch, kind + ending) for kind, ending in endings.items()},
        )
        shown = {
            name: table
            for name, table in results.tables.items()
            if name in ("people", "trajectories", "route_points", "cloud", "breaches", "congestion")
        }
        replace(results, tables=shown, scenarios={}, design_accidents={}).write(folder)
        request = {"folder": str(folder), "options": asdict(options), "screenshot": None, "movie": None} | {
            k: str(p) for k, p in paths.items()
        }
        # -P stops Python from importing modules from the working folder.
        done = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.render", json.dumps(request)],
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode or not all(path.is_file() for path in paths.values()):
            last = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
            # Keep only the message. VTK writes a time, a thread and a source line before the "|".
            last = re.sub(r"\x1b\[\d*m", "", last).rpartition("| ")[2].split(". ")[0][:200]
            raise NoGraphicsError(f"VTK could not draw here ({last}). {_HOW_TO_GET_PICTURES}")
        return {kind: path.read_bytes() for kind, path in paths.items()}
