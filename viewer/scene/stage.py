"""The PyVista scene of one set of results, at any moment. Windows, pictures and films all show this."""

import math
from typing import Any

import numpy as np
import pyvista as pv

from ...core.arrays import Floats
from ...geometry.solids import box, tube
from ...study.storage.results import Results, attachment
from ...study.storage.scene import Scene
from ...study.tables.accidents.effects import EFFECTS
from ..palette import BLOCKED, INK, STATE_COLOURS
from ..tables import clock, log_so_far
from . import meshes
from .backdrop import FAR_M, SHOWN_ABOVE_M, Backdrop
from .effects import FAINT_GAS, Effects
from .layers import area_labels, draw_layer, literal, scalar_bar
from .options import Options
from .playback import STATES, Playback
from .standing import Standing

_TRAIL_S = 25.0
_FOLLOW_HALF_HEIGHT_M = 15.0
_IMPAIRING_KW_M2 = 6.0


class Stage(Backdrop):
    """The model with its people, blockages, hazards and layers."""

    scene: Scene

    def __init__(self, results: Results, options: Options, *, off_screen: bool) -> None:
        effects = attachment(results, EFFECTS)
        self.effects = Effects(effects) if effects else None
        self.follow, self.time_s = options.follow, 0.0
        self._effects_frame = -1
        self._layers: dict[str, list[Any]] = {}
        self._shown_layers: set[str] = set()
        super().__init__(Scene.of(results), options, off_screen=off_screen)
        self._take(results)
        self._labels = area_labels(self)
        for layer in options.layers:
            self.toggle(layer)

    def _take(self, results: Results) -> None:
        self.results, self.playback = results, Playback(results)
        self._standing = Standing(self.scene, results, self.playback)

    def change_results(self, results: Results) -> None:
        """Show another muster on the same model."""
        self._take(results)
        # PyVista draws no scalar bar under a title that it still knows.
        for title, bar in list(self.plotter.scalar_bars.items()):
            if any(bar in actors for actors in self._layers.values()):
                self.plotter.remove_scalar_bar(title, render=False)
        for actors in self._layers.values():
            for actor in actors:
                self.plotter.remove_actor(actor, render=False)
        self._layers = {layer: draw_layer(self, layer) for layer in sorted(self._shown_layers)}

    @property
    def start_s(self) -> float:
        return 0.0 if self.effects else self.playback.start_s

    def _draw_overview(self) -> None:
        super()._draw_overview()
        sample = meshes.dots(self.origin[None], np.zeros(1, np.int64))
        self._dots = self.changing(
            sample,
            clipped=False,
            scalars="colour",
            rgb=True,
            point_size=10,
            render_points_as_spheres=True,
            ambient=0.6,
        )
        self._blocked_in_strip = self.changing(
            meshes.surface(box(self.origin, self.origin + 1)), clipped=False, color=BLOCKED, lighting=False
        )
        self._ring = self.changing(
            sample.copy(), clipped=False, color=INK, point_size=19, render_points_as_spheres=True
        )

    def _draw_main(self) -> None:
        super()._draw_main()
        unit = box(self.origin, self.origin + 1)
        self._figures = self.changing(
            meshes.figures(self.origin[None], np.zeros(1, np.int64), 1.0),
            clipped=False,
            scalars="colour",
            rgb=True,
            ambient=0.55,
        )
        line = unit[:1, :2]
        self._trails = self.changing(
            meshes.segments(line), color=STATE_COLOURS["escaping"], line_width=2.5, lighting=False
        )
        self._own_trail = self.changing(meshes.segments(line), color=INK, line_width=4, lighting=False)
        self._pointer = self.changing(meshes.surface(unit), clipped=False, color=INK, lighting=False)
        self._blocked = self.changing(meshes.surface(unit), color=BLOCKED, opacity=0.45, lighting=False)
        self._blocked_edges = self.changing(
            meshes.segments(line), in_front=True, color=BLOCKED, line_width=3, lighting=False
        )
        if self.effects:
            self._fields = {
                (name, share): self.changing(meshes.surface(unit), color=colour, opacity=opacity, ambient=0.5)
                for name, share, colour, opacity in (
                    ("gas", 1.0, "#e6d800", 0.55),
                    ("gas", FAINT_GAS, "#c8e66e", 0.16),
                    ("smoke", 1.0, "#3a3a3a", 0.3),
                )
            }
            self._flames = self.changing(
                meshes.surface(unit), clipped=False, color="#ff9a1f", opacity=0.85, ambient=0.35
            )
            bar = scalar_bar(f"Heat, kW/m2 (closed from {_IMPAIRING_KW_M2:g})")
            self._heat = self.changing(
                meshes.surface(unit, value=np.ones(len(unit))),
                scalars="value",
                cmap="YlOrRd",
                clim=(0, 35),
                lighting=False,
                **bar,
            )
            self.add(pv.Sphere(0.45, self.effects.leak), clipped=False, color="#d000d0")
        self._clock = self.text((0.015, 0.91), 20)
        self._log = self.text((0.985, 0.84), 8)
        self._log.prop.justification_horizontal, self._log.prop.justification_vertical = "right", "top"
        self._counts = [self.text((0.015, 0.86 - 0.045 * k)) for k in range(len(STATES))]

    def toggle(self, layer: str) -> None:
        self._shown_layers ^= {layer}
        if layer not in self._layers:
            self._layers[layer] = draw_layer(self, layer)
        else:
            for actor in self._layers[layer]:
                actor.SetVisibility(not actor.GetVisibility())

    def _close_up(self, focus: Floats, half_height: float) -> tuple[Floats, float]:
        """The followed person, or the leak."""
        if self.follow is not None:
            focus, half_height = self._followed(), min(half_height, _FOLLOW_HALF_HEIGHT_M)
        elif self.effects and self.camera is None:
            focus, half_height = self.effects.leak, min(half_height, 1.4 * _FOLLOW_HALF_HEIGHT_M)
        return focus, half_height

    def _followed(self) -> Floats:
        """The followed person's position, smoothed over a few seconds to steady the camera on stairs."""
        assert self.follow is not None
        return np.asarray(
            np.mean(
                [self._standing.feet(self.time_s + ahead)[self.follow - 1] for ahead in range(-8, 9, 2)],
                axis=0,
            )
        )

    def _visible_heights(self, feet: Floats) -> tuple[float, float]:
        if self.deck_m is not None or self.cut_m is not None:
            return self._chosen_heights()
        if self.follow is not None:
            return -FAR_M, feet[self.follow - 1, 2] + SHOWN_ABOVE_M
        if self.effects and self.camera is None:
            below = [
                deck.z
                for deck in self.scene.decks
                if deck.z <= self.effects.leak[2]
                and (deck.low - 1 <= self.effects.leak[:2]).all()
                and (self.effects.leak[:2] <= deck.high + 1).all()
            ]
            return -FAR_M, max(below, default=self.effects.leak[2]) + SHOWN_ABOVE_M
        return -FAR_M, FAR_M

    def refresh(self) -> None:
        self.show_time(self.time_s)

    def show_time(self, time_s: float) -> None:
        self.time_s, playback = time_s, self.playback
        feet, states, on_board = (
            self._standing.feet(time_s),
            playback.at(time_s)[1],
            playback.on_board(time_s),
        )
        bottom, top = self._visible_heights(feet)
        self._cut(bottom, top)
        for height_m, label in self._labels:
            label.SetVisibility("areas" in self._shown_layers and bottom <= height_m < top)
        shown = on_board & (feet[:, 2] >= bottom) & (feet[:, 2] < top)
        scale = max(1.0, self._half_height_m / 16)
        self._figures(meshes.figures(feet[shown], states[shown], scale))
        self._dots(meshes.dots(feet[on_board] + self._reach * self._towards, states[on_board]))
        self._trails(meshes.trails(playback, time_s - _TRAIL_S, time_s))
        closed = [
            one
            for one in self.results.summary.get("blockages", ())
            if one["from_s"] <= time_s < (one["until_s"] or math.inf)
        ]
        blocked = np.concatenate([np.empty((0, 3, 3)), *map(meshes.zone, closed)])
        self._blocked(meshes.surface(blocked))
        self._blocked_edges(meshes.edges(blocked))
        self._blocked_in_strip(meshes.surface(blocked + 0.8 * self._reach * self._towards))
        self._show_followed(feet, states, scale)
        if self.effects:
            self._show_effects(self.effects)
        self._clock.input = f" {clock(time_s)} after the leak "
        counts = list(playback.head_count(time_s).items())
        for row, text in enumerate(self._counts):
            text.SetVisibility(row < len(counts))
            if row < len(counts):
                text.input, text.prop.color = (
                    f" {round(counts[row][1], 2):g} {counts[row][0]} ",
                    STATE_COLOURS[counts[row][0]],
                )

    def _show_followed(self, feet: Floats, states: Any, scale: float) -> None:
        nothing = pv.PolyData()
        trail, pointer, ring, caption = nothing, nothing, nothing, self.results.summary.get("name", "")
        log: list[str] = []
        if self.follow is not None:
            person = self.follow - 1
            trail = meshes.trails(self.playback, -1, self.time_s, person)
            pointer = meshes.surface(tube((0, 0, 2.1), (0, 0, 3.3), 0.02, 0.5) * scale + feet[person])
            ring = meshes.dots(feet[[person]] + 0.9 * self._reach * self._towards, states[[person]])
            caption = (
                f"Following person {self.follow} from {self.playback.origins[person]}. "
                "Decks above them are cut away."
            )
            if not self.playback.on_board(self.time_s)[person]:
                pointer, ring = nothing, nothing
                caption = (
                    f"Person {self.follow} from {self.playback.origins[person]} has left the installation."
                )
            if "events" in self.results.tables:
                log = log_so_far(self.results.events, self.follow, self.time_s)
            shift = self._followed() - self.origin - self.plotter.camera.focal_point
            self.plotter.camera.position = np.add(self.plotter.camera.position, shift)
            self.plotter.camera.focal_point = np.add(self.plotter.camera.focal_point, shift)
        elif self.effects:
            caption = (
                f"Accident {self.results.summary['accident']}: "
                f"a leak (magenta) from {self.results.summary['section']}.\n "
                "Flammable gas is yellow, thin gas green, flame orange, smoke grey."
            )
        self._log.input = "\n".join(f" {literal(line)} " for line in log)
        self._own_trail(trail)
        self._pointer(pointer)
        self._ring(ring)
        self._caption.input = f" {literal(caption)} "

    def _show_effects(self, effects: Effects) -> None:
        if self._effects_frame == effects.frame(self.time_s):
            return
        self._effects_frame = effects.frame(self.time_s)
        for (name, share), update in self._fields.items():
            update(effects.surface(name, self.time_s, share))
        self._flames(effects.flames(self.time_s))
        self._heat(effects.heat(self.time_s))
