"""The process in which VTK draws. It is separate because VTK crashes if there is no OpenGL."""

import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..study.output.results import Results
from .backdrop import SIZE, Backdrop
from .clicks import Answer
from .notes import Notes
from .options import Options
from .pacing import film_times_s
from .playback import Playback
from .sketch import Sketch
from .stage import Stage
from .window import Ask, PlayingWindow, Window

_FRAMES_PER_S = {".mp4": 15, ".gif": 8}
# Use one palette for the whole film, so that the colours do not flicker.
_GIF_FILTER = "scale=720:-1:flags=lanczos,split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none"
_ENCODINGS: dict[str, dict[str, Any]] = {
    ".mp4": {"output_params": ["-crf", "28", "-preset", "veryfast", "-movflags", "+faststart"]},
    ".gif": {"codec": "gif", "pix_fmt_out": "pal8", "output_params": ["-vf", _GIF_FILTER]},
}
_WINDOW_SPEED = 10.0
_AFTER_IGNITION_S = 8.0
_BUSIEST_OF = 60


def _stage(results: Results, options: Options, *, off_screen: bool, time_s: float | None = None) -> Stage:
    stage = Stage(results, options, off_screen=off_screen)
    stage.time_s = next((time for time in (options.time_s, time_s) if time is not None), stage.start_s)
    stage.aim()
    stage.show_time(stage.time_s)
    return stage


def _frame(stage: Backdrop) -> Image.Image:
    stage.plotter.render()
    pixels = np.ascontiguousarray(stage.plotter.screenshot(return_img=True))
    if not np.ptp(pixels):
        raise RuntimeError("OpenGL drew nothing")
    return Image.fromarray(pixels)


def _telling_moment_s(results: Results) -> float:
    """The default time of a screenshot: just after ignition, or else when most people are moving."""
    if results.summary.get("ignition_s") is not None:
        return float(results.summary["ignition_s"]) + _AFTER_IGNITION_S
    if "cloud" in results.tables:
        return float(results.cloud["time_s"].iloc[int(results.cloud["flammable_m3"].argmax())])
    playback = Playback(results)
    times_s = np.linspace(playback.start_s, playback.end_s, _BUSIEST_OF)
    moving = np.array([playback.head_count(time_s).get("escaping", 0.0) for time_s in times_s])
    return float(times_s[np.flatnonzero(moving >= 0.9 * moving.max())[-1]])


def _film(results: Results, options: Options, path: Path) -> None:
    """Write a film. If no view is chosen, a film of a muster follows the last person."""
    if (options.camera, options.follow, options.deck_m, options.cut_m) == (
        None,
    ) * 4 and "accident" not in results.summary:
        options = replace(options, follow=Playback(results).last_person)
    stage, per_s = _stage(results, options, off_screen=True), _FRAMES_PER_S[path.suffix]
    # Smoothing edges takes two thirds of a frame's time without a graphics card.
    stage.plotter.disable_anti_aliasing()
    times_s = film_times_s(results, stage.time_s, options.follow, options.speed, per_s)

    import imageio_ffmpeg

    writer = imageio_ffmpeg.write_frames(str(path), SIZE, fps=per_s, quality=None, **_ENCODINGS[path.suffix])
    writer.send(None)
    for time_s in times_s.tolist():
        stage.show_time(time_s)
        writer.send(_frame(stage).tobytes())
    writer.close()


def _asking() -> Ask:
    """Ask the process that started this one. Whatever else is printed goes to the error stream."""
    questions = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def ask(*question: object) -> Iterator[Answer]:
        pickle.dump(question, questions)
        questions.flush()
        while (answer := pickle.load(sys.stdin.buffer)).unfinished:
            yield answer
        yield answer

    return ask


def main(request: dict[str, Any]) -> None:
    ask, shown, options, paths = _asking(), request["shown"], request["options"], request["paths"]
    if "screenshot" in paths or not paths:
        if isinstance(shown, Sketch):
            stage = Backdrop(shown, options, off_screen=bool(paths))
            stage.aim()
            stage.refresh()
        else:
            time_s = _telling_moment_s(shown) if paths else None
            stage = _stage(shown, options, off_screen=bool(paths), time_s=time_s)
        notes = Notes(stage, request["marks"])
        notes.show(request["first"])
        if paths:
            _frame(stage).save(paths["screenshot"])
        elif isinstance(stage, Stage):
            PlayingWindow(stage, notes, ask, options.speed or _WINDOW_SPEED).open()
        else:
            Window(stage, notes, ask).open()
    if "movie" in paths:
        _film(shown, options, paths["movie"])


if __name__ == "__main__":
    main(pickle.loads(Path(sys.argv[1]).read_bytes()))
