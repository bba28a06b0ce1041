"""The interactive window: its keys, its sliders and its clock."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from .options import OVERVIEW, cameras, deck_heights
from .palette import INK
from .stage import Stage

_KEYS = """space  play or pause      Left Right  step
Up Down  one deck      x  cut away, lower each time
c  camera      f  follow the next person      Escape  show all
n navmesh   a areas   r routes   t time   d crowding   w wind
g congestion   b breaches      q  quit"""
_LAYER_KEYS = {
    "n": "navmesh",
    "a": "areas",
    "r": "routes",
    "t": "time",
    "d": "crowding",
    "w": "wind",
    "g": "congestion",
    "b": "breaches",
}
_FRAME_MS = 40
_STEP_S = 5.0
_CUT_ABOVE_DECK_M = 2.3
_Choice = TypeVar("_Choice")


def _next(choices: Sequence[_Choice], current: _Choice, by: int = 1) -> _Choice:
    return choices[((choices.index(current) if current in choices else 0) + by) % len(choices)]


class Window:
    def __init__(self, stage: Stage, speed: float) -> None:
        self._stage, self._speed, self._playing = stage, speed, False
        self._last_tick = self._drawn_at = time.monotonic()
        plotter = stage.plotter
        look = {
            "style": "modern",
            "color": INK,
            "title_height": 0.025,
            "slider_width": 0.02,
            "tube_width": 0.006,
            "fmt": "%.0f",
        }
        self._slider = plotter.add_slider_widget(
            self._seek,
            (0, stage.playback.end_s),
            stage.time_s,
            "time, s",
            (0.3, 0.93),
            (0.62, 0.93),
            interaction_event="always",
            **look,
        )
        plotter.add_slider_widget(
            self._set_speed, (1, max(40, speed)), speed, "speed", (0.86, 0.24), (0.98, 0.24), **look
        )
        plotter.add_text(_KEYS, position="lower_right", font_size=8, color=INK)
        # Turn off VTK's own keys, such as r and f, so that they do not conflict with ours.
        plotter.iren.interactor.RemoveObservers("CharEvent")
        actions: dict[str, Callable[[], None]] = {
            "space": self._play_or_pause,
            "Left": lambda: self._seek(stage.time_s - _STEP_S),
            "Right": lambda: self._seek(stage.time_s + _STEP_S),
            "Up": partial(self._change_deck, 1),
            "Down": partial(self._change_deck, -1),
            "x": self._cut_lower,
            "c": self._change_camera,
            "f": self._follow_next,
            "Escape": self._show_all,
            "q": plotter.iren.terminate_app,
            **{key: partial(stage.toggle, layer) for key, layer in _LAYER_KEYS.items()},
        }
        for key, action in actions.items():
            plotter.clear_events_for_key(key)
            plotter.add_key_event(key, self._then_draw(action))

    def open(self) -> None:
        plotter = self._stage.plotter
        plotter.iren.initialize()
        plotter.iren.add_observer("TimerEvent", lambda *_: self._tick())
        plotter.iren.create_timer(_FRAME_MS, repeating=True)
        # Keys are lost until the first tick, which sets the full title.
        plotter.show(title="Musterline: starting")

    def _then_draw(self, action: Callable[[], None]) -> Callable[[], None]:
        def act() -> None:
            action()
            self._draw()

        return act

    def _title(self) -> str:
        stage = self._stage
        parts = [
            f"{stage.time_s:.0f} s",
            f"playing at {self._speed:.0f}x" if self._playing else "paused",
            f"camera {stage.camera or OVERVIEW}",
        ]
        parts += [
            f"{name} {value:g}"
            for name, value in (("deck", stage.deck_m), ("cut", stage.cut_m), ("person", stage.follow))
            if value is not None
        ]
        return "Musterline: " + ", ".join(parts)

    def _draw(self) -> None:
        stage = self._stage
        stage.show_time(stage.time_s)
        self._slider.GetRepresentation().SetValue(stage.time_s)
        stage.plotter.render_window.SetWindowName(self._title())
        stage.plotter.render()
        self._drawn_at = time.monotonic()

    def _tick(self) -> None:
        # Wait briefly after each frame, so that key presses are handled even when drawing is slow.
        if time.monotonic() - self._drawn_at < _FRAME_MS / 2000:
            return
        elapsed_s, self._last_tick = time.monotonic() - self._last_tick, time.monotonic()
        if self._playing:
            self._seek(self._stage.time_s + elapsed_s * self._speed)
            self._playing = self._stage.time_s < self._stage.playback.end_s
            self._draw()
        elif self._stage.plotter.render_window.GetWindowName() != self._title():
            self._draw()

    def _seek(self, time_s: float) -> None:
        self._stage.show_time(min(max(time_s, 0.0), self._stage.playback.end_s))

    def _set_speed(self, speed: float) -> None:
        self._speed = speed

    def _play_or_pause(self) -> None:
        self._playing, self._last_tick = not self._playing, time.monotonic()
        if self._playing and self._stage.time_s >= self._stage.playback.end_s:
            self._seek(self._stage.start_s)

    def _change_deck(self, by: int) -> None:
        self._stage.deck_m = _next([None, *deck_heights(self._stage.scene)], self._stage.deck_m, by)

    def _cut_lower(self) -> None:
        self._stage.deck_m = None
        self._stage.cut_m = _next(
            [None, *(z + _CUT_ABOVE_DECK_M for z in deck_heights(self._stage.scene))], self._stage.cut_m, -1
        )

    def _change_camera(self) -> None:
        self._stage.camera, self._stage.follow = (
            _next(cameras(self._stage.scene), self._stage.camera or OVERVIEW),
            None,
        )
        self._stage.aim()

    def _follow_next(self) -> None:
        stage = self._stage
        stage.follow = (
            stage.playback.last_person
            if stage.follow is None
            else stage.follow % len(stage.playback.weights) + 1
        )
        stage.aim()

    def _show_all(self) -> None:
        stage = self._stage
        stage.deck_m, stage.cut_m, stage.follow, stage.camera = None, None, None, OVERVIEW
        stage.aim()
