"""The interactive window: its keys, its clicks, its sliders and its clock."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from ...core.arrays import Floats
from ..palette import INK
from ..scene.backdrop import Backdrop
from ..scene.notes import Notes
from ..scene.options import OVERVIEW, cameras, deck_heights
from ..scene.stage import Stage
from .clicks import Answer

# Calls a method of `Clicks` by name, in the process that holds the model.
Ask = Callable[..., Iterator[Answer]]
_KEYS = """click: position and part     drag: turn     wheel: zoom
Up, Down: one deck     x: cut away, lower each time
c: camera     Escape: show all     q: quit"""
_PLAYING_KEYS = """space: play or pause     Left, Right: step     f: follow
n: navmesh     a: areas     r: routes     t: time
d: crowding     g: congestion"""
_RESULT_KEYS = "     b: breaches     w: wind"
_STUDY_KEYS = """click a blue passage: close or open it
s: save the scenario     o: open all"""
# A hand moves the pointer a little during a click. More than this is a drag.
_CLICK_PIXELS = 3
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
    """The window of a model."""

    def __init__(self, stage: Backdrop, notes: Notes, ask: Ask) -> None:
        self._stage, self._notes, self._ask = stage, notes, ask
        self._drawn_at = time.monotonic()
        self._pressed: tuple[tuple[int, int], Floats | None] | None = None
        plotter = stage.plotter
        keys = plotter.add_text(self._keys(), position=(0.995, 0.01), viewport=True, font_size=8, color=INK)
        keys.prop.justification_horizontal = "right"
        keys.prop.background_color, keys.prop.background_opacity = "white", 0.7
        # Turn off VTK's own keys, such as r and f, so that they do not conflict with ours.
        plotter.iren.interactor.RemoveObservers("CharEvent")
        for key, action in self._actions().items():
            plotter.clear_events_for_key(key)
            plotter.add_key_event(key, self._then_draw(action))
        for event in ("LeftButtonPressEvent", "LeftButtonDoubleClickEvent"):
            plotter.iren.add_observer(event, lambda *_: self._press())
        plotter.iren.add_observer("LeftButtonReleaseEvent", lambda *_: self._release())
        plotter.iren.style.AddObserver("InteractionEvent", lambda *_: self._drag())

    def _keys(self) -> str:
        return _KEYS

    def _actions(self) -> dict[str, Callable[[], None]]:
        return {
            "Up": partial(self._change_deck, 1),
            "Down": partial(self._change_deck, -1),
            "x": self._cut_lower,
            "c": self._change_camera,
            "Escape": self._show_all,
            "q": self._stage.plotter.iren.terminate_app,
        }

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

    def _press(self) -> None:
        pixel = self._stage.plotter.iren.get_event_position()
        self._pressed = pixel, self._stage.line_of_sight(*pixel)
        # VTK would draw a frame at the end of a click, before the answer. That is slow without a GPU.
        self._stage.plotter.iren.interactor.EnableRenderOff()

    def _drag(self) -> None:
        pixel = self._stage.plotter.iren.get_event_position()
        if self._pressed and math.dist(pixel, self._pressed[0]) > _CLICK_PIXELS:
            self._pressed = None
            self._stage.plotter.iren.interactor.EnableRenderOn()

    def _release(self) -> None:
        self._drag()
        self._stage.plotter.iren.interactor.EnableRenderOn()
        pressed, self._pressed = self._pressed, None
        if pressed and pressed[1] is not None:
            for answer in self._ask("click", *pressed[1]):
                self._show(answer)
                self._draw()

    def _show(self, answer: Answer) -> None:
        self._notes.show(answer)

    def _state(self) -> list[str]:
        stage = self._stage
        cuts = (("deck", stage.deck_m), ("cut", stage.cut_m))
        return [f"camera {stage.camera or OVERVIEW}", *(f"{name} {z:g}" for name, z in cuts if z is not None)]

    def _title(self) -> str:
        return "Musterline: " + ", ".join(self._state())

    def _draw(self) -> None:
        stage = self._stage
        stage.refresh()
        stage.plotter.render_window.SetWindowName(self._title())
        stage.plotter.render()
        self._drawn_at = time.monotonic()

    def _tick(self) -> None:
        if self._stage.plotter.render_window.GetWindowName() != self._title():
            self._draw()

    def _change_deck(self, by: int) -> None:
        self._stage.deck_m = _next([None, *deck_heights(self._stage.scene)], self._stage.deck_m, by)

    def _cut_lower(self) -> None:
        self._stage.deck_m = None
        self._stage.cut_m = _next(
            [None, *(z + _CUT_ABOVE_DECK_M for z in deck_heights(self._stage.scene))], self._stage.cut_m, -1
        )

    def _change_camera(self) -> None:
        self._stage.camera = _next(cameras(self._stage.scene), self._stage.camera or OVERVIEW)
        self._stage.aim()

    def _show_all(self) -> None:
        stage = self._stage
        stage.deck_m, stage.cut_m, stage.camera = None, None, OVERVIEW
        stage.aim()


class PlayingWindow(Window):
    """The window of results or of a study, in which a muster plays."""

    _stage: Stage

    def __init__(self, stage: Stage, notes: Notes, ask: Ask, speed: float) -> None:
        super().__init__(stage, notes, ask)
        self._speed, self._playing, self._last_tick = speed, False, time.monotonic()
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
            self._set_speed,
            (1, max(40, speed, stage.playback.end_s // 20)),
            speed,
            "speed",
            (0.86, 0.32),
            (0.98, 0.32),
            **look,
        )

    def _keys(self) -> str:
        if self._notes.of_study:
            return f"{_STUDY_KEYS}\n{_PLAYING_KEYS}\n{_KEYS}"
        return f"{_PLAYING_KEYS}{_RESULT_KEYS}\n{_KEYS}"

    def _actions(self) -> dict[str, Callable[[], None]]:
        stage = self._stage
        actions: dict[str, Callable[[], None]] = {
            **super()._actions(),
            "space": self._play_or_pause,
            "Left": lambda: self._seek(stage.time_s - _STEP_S),
            "Right": lambda: self._seek(stage.time_s + _STEP_S),
            "f": self._follow_next,
            **{key: partial(stage.toggle, layer) for key, layer in _LAYER_KEYS.items()},
        }
        if self._notes.of_study:
            actions["s"] = lambda: self._show(*self._ask("save"))
            actions["o"] = lambda: self._show(*self._ask("open_all"))
        return actions

    def _show(self, answer: Answer) -> None:
        super()._show(answer)
        if answer.results is not None:
            self._stage.change_results(answer.results)
            self._slider.GetRepresentation().SetMaximumValue(self._stage.playback.end_s)
            self._seek(self._stage.time_s)
            self._last_tick = time.monotonic()

    def _state(self) -> list[str]:
        stage = self._stage
        return [
            f"{stage.time_s:.0f} s",
            f"playing at {self._speed:.0f}x" if self._playing else "paused",
            *super()._state(),
            *[f"person {stage.follow}"] * (stage.follow is not None),
        ]

    def _draw(self) -> None:
        self._slider.GetRepresentation().SetValue(self._stage.time_s)
        super()._draw()

    def _tick(self) -> None:
        # Wait briefly after each frame, so that key presses are handled even when drawing is slow.
        if time.monotonic() - self._drawn_at < _FRAME_MS / 2000:
            return
        elapsed_s, self._last_tick = time.monotonic() - self._last_tick, time.monotonic()
        if self._playing:
            self._seek(self._stage.time_s + elapsed_s * self._speed)
            self._playing = self._stage.time_s < self._stage.playback.end_s
            self._draw()
        else:
            super()._tick()

    def _seek(self, time_s: float) -> None:
        self._stage.show_time(min(max(time_s, 0.0), self._stage.playback.end_s))

    def _set_speed(self, speed: float) -> None:
        self._speed = speed

    def _play_or_pause(self) -> None:
        self._playing, self._last_tick = not self._playing, time.monotonic()
        if self._playing and self._stage.time_s >= self._stage.playback.end_s:
            self._seek(self._stage.start_s)

    def _follow_next(self) -> None:
        stage = self._stage
        if not len(stage.playback.weights):
            return
        stage.follow = (
            stage.playback.last_person
            if stage.follow is None
            else stage.follow % len(stage.playback.weights) + 1
        )
        stage.aim()

    def _change_camera(self) -> None:
        self._stage.follow = None
        super()._change_camera()

    def _show_all(self) -> None:
        self._stage.follow = None
        super()._show_all()
