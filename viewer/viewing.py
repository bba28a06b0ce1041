"""`musterline view`: check the request, then let another process draw."""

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
    """This machine cannot draw what was asked for. The results themselves are unharmed."""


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
    """Play results, or a folder of them, in a window; or write a PNG, an MP4 or GIF, or a VTK series."""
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
    """A "screenshot", a "movie" or both, by their files' endings. With neither, a window."""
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
            if name in ("people", "trajectories", "route_points")
        }
        replace(results, tables=shown, scenarios={}).write(folder)
        request = {"folder": str(folder), "options": asdict(options), "screenshot": None, "movie": None} | {
            k: str(p) for k, p in paths.items()
        }
        # -P keeps the working folder, which may hold anything, off the import path.
        done = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.render", json.dumps(request)],
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode or not all(path.is_file() for path in paths.values()):
            last = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
            # VTK's log puts a time, a thread and a source line before the bar.
            last = re.sub(r"\x1b\[\d*m", "", last).rpartition("| ")[2].split(". ")[0][:200]
            raise NoGraphicsError(f"VTK could not draw here ({last}). {_HOW_TO_GET_PICTURES}")
        return {kind: path.read_bytes() for kind, path in paths.items()}
