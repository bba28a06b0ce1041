"""The moments that a film shows."""

import math

import numpy as np

from ...core.arrays import Floats
from ...study.storage.results import Results
from ..tables import events_of
from .playback import Playback

_FILM_S = 24.0
_WAITS_S = 6.0  # of film, for all waiting together
_SLOWEST = 2.0
_ROUND_EVENT_S = (-2.0, 8.0)
_AFTER_LEAVING_S = 20.0
_MOST_FRAMES = 20_000


def film_times_s(
    results: Results, start_s: float, follow: int | None, speed: float | None, frames_per_s: int
) -> Floats:
    """Without a `speed`, the film of an accident hurries through the waits, which can last for hours."""
    playback = Playback(results)
    end_s = playback.end_s
    if follow is not None:
        end_s = min(end_s, playback.left_s[follow - 1] + _AFTER_LEAVING_S)
    clock_s = np.linspace(start_s, max(start_s, end_s), 2 + math.ceil(max(0, end_s - start_s)))
    steps_s, busy = np.diff(clock_s), np.ones(len(clock_s) - 1, np.bool_)
    if speed is None and "events" in results.tables:
        walks = playback.steps
        marks_s = [0.0, results.summary.get("ignition_s") or 0.0]
        if follow is not None:
            walks = walks[playback.person[walks] == follow - 1]
            marks_s += events_of(results.events, follow)["time_s"].tolist()
        moments_s = np.unique([*playback.times_s[walks], *marks_s])
        before, after = (moments_s.searchsorted(clock_s[:-1] - edge) for edge in _ROUND_EVENT_S)
        busy = before > after
    speed = speed or max(_SLOWEST, steps_s[busy].sum() / _FILM_S)
    speeds = np.where(busy, speed, max(speed, steps_s[~busy].sum() / _WAITS_S))
    film_s = np.concatenate([[0.0], np.cumsum(steps_s / speeds)])
    count = min(_MOST_FRAMES, math.ceil(round(film_s[-1] * frames_per_s, 6)) + 1)
    return np.asarray(np.interp(np.linspace(0, film_s[-1], count), film_s, clock_s))
