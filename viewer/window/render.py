"""The process in which VTK draws. It is separate because VTK crashes if there is no OpenGL."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image

from ...study.storage.results import Results
from ..scene.backdrop import SIZE, Backdrop
from ..scene.notes import Notes
from ..scene.options import Options
from ..scene.pacing import film_times_s
from ..scene.playback import Playback
from ..scene.sketch import Sketch
from ..scene.stage import Stage
from .clicks import Answer
from .controls import PlayingWindow, Window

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


def _film(results: Results, options: Options, path: Path, on_progress: Callable[[int, int], None]) -> None:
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
    for done, time_s in enumerate(times_s.tolist(), start=1):
        stage.show_time(time_s)
        writer.send(_frame(stage).tobytes())
        on_progress(done, len(times_s))
    writer.close()


def _channel() -> IO[bytes]:
    """The way to the process that started this one. Whatever else is printed goes to the error stream."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return channel


def _send(channel: IO[bytes], *message: object) -> None:
    pickle.dump(message, channel)
    channel.flush()


def _picture(job: dict[str, Any], channel: IO[bytes]) -> None:
    """Write a screenshot, or open the window if there is no file to write."""

    def ask(*question: object) -> Iterator[Answer]:
        _send(channel, *question)
        while (answer := pickle.load(sys.stdin.buffer)).unfinished:
            yield answer
        yield answer

    shown, options, paths = job["shown"], job["options"], job["paths"]
    if isinstance(shown, Sketch):
        stage = Backdrop(shown, options, off_screen=bool(paths))
        stage.aim()
        stage.refresh()
    else:
        time_s = _telling_moment_s(shown) if paths else None
        stage = _stage(shown, options, off_screen=bool(paths), time_s=time_s)
    notes = Notes(stage, job["marks"])
    notes.show(job["first"])
    if paths:
        _frame(stage).save(paths["screenshot"])
        stage.plotter.close()
    elif isinstance(stage, Stage):
        PlayingWindow(stage, notes, ask, options.speed or _WINDOW_SPEED).open()
    else:
        Window(stage, notes, ask).open()


def main(jobs: list[dict[str, Any]]) -> None:
    channel = _channel()
    stills = [job for job in jobs if "screenshot" in job["paths"] or not job["paths"]]
    for done, job in enumerate(stills):
        if job["paths"]:
            _send(channel, "Drawing the 3D pictures", done, len(stills))
        _picture(job, channel)
    for job in jobs:
        if "movie" in job["paths"]:
            on_progress = partial(_send, channel, "Drawing the film's frames")
            _film(job["shown"], job["options"], job["paths"]["movie"], on_progress)


if __name__ == "__main__":
    main(pickle.loads(Path(sys.argv[1]).read_bytes()))
