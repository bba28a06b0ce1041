"""The PyVista scene of one set of results, at any moment. Windows, pictures and films all show this."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPlane

from ..core.arrays import Floats
from ..geometry.solids import box, tube
from ..study.output.effects import EFFECTS
from ..study.output.results import Results, attachment
from ..study.output.scene import Scene
from . import meshes
from .accident_effects import FAINT_GAS, Effects
from .layers import area_labels, draw_layer, literal, scalar_bar
from .options import OVERVIEW, PLAN, Options
from .palette import BLOCKED, INK, STATE_COLOURS
from .playback import STATES, Playback

SIZE = (1280, 800)
_TRAIL_S = 25.0
_SHOWN_ABOVE_M, _SHOWN_BELOW_M = 2.3, 0.6
_VIEW_DIRECTION = np.array([0.3, -0.8, 0.56])
_FOLLOW_HALF_HEIGHT_M = 15.0
_FAR_M = 1e6
_INSET_HEIGHT = 0.2
# A depth offset that draws a line in front of everything else.
_THROUGH_WALLS = -66_000
_IMPAIRING_KW_M2 = 6.0


class Stage:
    """The 3D scene. Its origin is the middle of the floor.

    Graphics cards do not have enough precision for large coordinates, such as UTM.
    """

    def __init__(self, results: Results, options: Options, *, off_screen: bool) -> None:
        self.results, self.scene, self.playback = results, Scene.of(results), Playback(results)
        corners = np.array(list(self.scene.platforms.values()))
        self._low, self._high = corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)
        self.origin = (self._low + self._high) / 2
        effects = attachment(results, EFFECTS)
        self.effects = Effects(effects) if effects else None
        self.deck_m, self.cut_m, self.camera, self.follow = (
            options.deck_m,
            options.cut_m,
            options.camera,
            options.follow,
        )
        self.time_s, self._half_height_m = 0.0, _FOLLOW_HALF_HEIGHT_M
        self._layers: dict[str, list[Any]] = {}
        self._planes = vtkPlane(), vtkPlane()
        self._planes[0].SetNormal(0, 0, -1)
        self._planes[1].SetNormal(0, 0, 1)
        self._seats = meshes.standing_room(
            self.scene, results.people["station"].tolist(), self.playback.at(math.inf)[0]
        )
        self.plotter: Any = pv.Plotter(
            off_screen=off_screen,
            window_size=list(SIZE),
            shape=(2, 1),
            row_weights=[round(1 / _INSET_HEIGHT) - 1, 1],
            border=False,
            lighting="none",
        )
        self._draw_overview()
        self._draw_main()
        self._labels, self._labelled = area_labels(self), False
        for layer in options.layers:
            self.toggle(layer)

    @property
    def start_s(self) -> float:
        return 0.0 if self.effects else self.playback.start_s

    def _local(self, mesh: pv.PolyData) -> pv.PolyData:
        if mesh.n_points:
            mesh.points = mesh.points - self.origin
        return mesh

    def add(self, mesh: pv.PolyData, *, clipped: bool = True, **style: Any) -> Any:
        actor = self.plotter.add_mesh(
            self._local(mesh), reset_camera=False, render=False, **{"show_scalar_bar": False, **style}
        )
        for plane in self._planes if clipped else ():
            actor.mapper.AddClippingPlane(plane)
        return actor

    def _changing(
        self, sample: pv.PolyData, *, in_front: bool = False, **style: Any
    ) -> Callable[[pv.PolyData], None]:
        """Create an actor from `sample`, and the function that updates its mesh for each frame."""
        actor = self.add(sample, **style)
        if in_front:
            actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
            actor.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, _THROUGH_WALLS)

        def update(mesh: pv.PolyData) -> None:
            actor.visibility = mesh.n_points > 0
            if mesh.n_points:
                if "scalars" in style:
                    mesh.set_active_scalars(style["scalars"])
                actor.mapper.SetInputData(self._local(mesh))

        return update

    def _light(self) -> None:
        for position, intensity in (
            ((0.5, -0.6, 1.0), 0.62),
            ((-0.7, -0.5, 0.35), 0.28),
            ((0.2, 1.0, 0.3), 0.25),
        ):
            self.plotter.add_light(
                pv.Light(position=position, light_type="scene light", intensity=intensity), only_active=True
            )

    def _model(self, *, clipped: bool, **style: Any) -> None:
        self.add(
            meshes.surface(self.scene.triangles, colour=self.scene.colours),
            scalars="colour",
            rgb=True,
            ambient=0.36,
            clipped=clipped,
            **style,
        )

    def _draw_overview(self) -> None:
        """A strip that shows the whole installation from the side, with everyone in front of it."""
        self.plotter.subplot(1, 0)
        self.plotter.set_background("#eef3f7", all_renderers=False)
        self._light()
        self._model(clipped=False)
        size = self._high - self._low
        tall = size[2] > 3
        self._towards = (
            np.array([0.0, -1.0, 0.0] if size[0] >= size[1] else [1.0, 0.0, 0.0])
            if tall
            else np.array([0.0, 0.0, 1.0])
        )
        self._reach = float(np.linalg.norm(size)) + 50
        up = (0, 0, 1) if tall else (0, 1, 0) if size[0] >= size[1] else (-1, 0, 0)
        self.plotter.camera_position = [3 * self._reach * self._towards, (0, 0, 0), up]
        self.plotter.camera.enable_parallel_projection()
        across, high = max(size[:2]), size[2] + 14 if tall else min(size[:2])
        self.plotter.camera.parallel_scale = 0.54 * max(high, across * SIZE[1] * _INSET_HEIGHT / SIZE[0])
        self.plotter.camera.clipping_range = self._reach, 5 * self._reach
        self.plotter.renderer.InteractiveOff()
        sample = meshes.dots(self.origin[None], np.zeros(1, np.int64))
        self._dots = self._changing(
            sample,
            clipped=False,
            scalars="colour",
            rgb=True,
            point_size=10,
            render_points_as_spheres=True,
            ambient=0.6,
        )
        self._blocked_in_strip = self._changing(
            meshes.surface(box(self.origin, self.origin + 1)), clipped=False, color=BLOCKED, lighting=False
        )
        self._ring = self._changing(
            sample.copy(), clipped=False, color=INK, point_size=19, render_points_as_spheres=True
        )

    def _draw_main(self) -> None:
        plotter, unit = self.plotter, box(self.origin, self.origin + 1)
        plotter.subplot(0, 0)
        plotter.set_background("#b9d2e4", top="#f4f8fb", all_renderers=False)
        self._light()
        self._model(clipped=True)
        self._figures = self._changing(
            meshes.figures(self.origin[None], np.zeros(1, np.int64), 1.0),
            clipped=False,
            scalars="colour",
            rgb=True,
            ambient=0.55,
        )
        line = unit[:1, :2]
        self._trails = self._changing(
            meshes.segments(line), color=STATE_COLOURS["escaping"], line_width=2.5, lighting=False
        )
        self._own_trail = self._changing(meshes.segments(line), color=INK, line_width=4, lighting=False)
        self._pointer = self._changing(meshes.surface(unit), clipped=False, color=INK, lighting=False)
        self._blocked = self._changing(meshes.surface(unit), color=BLOCKED, opacity=0.45, lighting=False)
        self._blocked_edges = self._changing(
            meshes.segments(line), in_front=True, color=BLOCKED, line_width=3, lighting=False
        )
        if self.effects:
            self._fields = {
                (name, share): self._changing(
                    meshes.surface(unit), color=colour, opacity=opacity, ambient=0.5
                )
                for name, share, colour, opacity in (
                    ("gas", 1.0, "#e6d800", 0.55),
                    ("gas", FAINT_GAS, "#c8e66e", 0.16),
                    ("smoke", 1.0, "#3a3a3a", 0.3),
                )
            }
            self._flames = self._changing(
                meshes.surface(unit), clipped=False, color="#ff9a1f", opacity=0.85, ambient=0.35
            )
            bar = scalar_bar(f"Heat, kW/m2 (closed from {_IMPAIRING_KW_M2:g})")
            self._heat = self._changing(
                meshes.surface(unit, value=np.ones(len(unit))),
                scalars="value",
                cmap="YlOrRd",
                clim=(0, 35),
                lighting=False,
                **bar,
            )
            self.add(pv.Sphere(0.45, self.effects.leak), clipped=False, color="#d000d0")
        self._clock = plotter.add_text("", position=(0.015, 0.91), viewport=True, font_size=20, color=INK)
        self._counts = [
            plotter.add_text("", position=(0.015, 0.86 - 0.045 * k), viewport=True, font_size=11)
            for k in range(len(STATES))
        ]
        self._caption = plotter.add_text("", position=(0.015, 0.015), viewport=True, font_size=11, color=INK)
        for text in (self._clock, self._caption, *self._counts):
            text.prop.bold, text.prop.background_color, text.prop.background_opacity = True, "white", 0.85

    def toggle(self, layer: str) -> None:
        self._labelled ^= layer == "areas"
        if layer not in self._layers:
            self._layers[layer] = draw_layer(self, layer)
        else:
            for actor in self._layers[layer]:
                actor.SetVisibility(not actor.GetVisibility())

    def aim(self) -> None:
        """Point the camera: at the followed person, the leak, a platform or everything."""
        low, high = self.scene.platforms.get(self.camera or OVERVIEW, (self._low, self._high))
        direction, up = (
            (np.array([0.0, 0.0, 1.0]), (0, 1, 0))
            if self.camera == PLAN
            else (_VIEW_DIRECTION / np.linalg.norm(_VIEW_DIRECTION), (0, 0, 1))
        )
        right = np.cross(up, direction) / np.linalg.norm(np.cross(up, direction))
        size, focus = high - low + 4, (low + high) / 2
        half_height = 0.54 * max(
            size @ np.abs(np.cross(direction, right)),
            size @ np.abs(right) * SIZE[1] * (1 - _INSET_HEIGHT) / SIZE[0],
        )
        if self.follow is not None:
            focus, half_height = self._followed(), min(half_height, _FOLLOW_HALF_HEIGHT_M)
        elif self.effects and self.camera is None:
            focus, half_height = self.effects.leak, min(half_height, 1.4 * _FOLLOW_HALF_HEIGHT_M)
        self._half_height_m = half_height
        self.plotter.camera_position = [
            focus - self.origin + 2 * self._reach * direction,
            focus - self.origin,
            up,
        ]
        self.plotter.camera.enable_parallel_projection()
        self.plotter.camera.parallel_scale = half_height
        self.plotter.camera.clipping_range = 0.2 * self._reach, 4 * self._reach

    def _followed(self) -> Floats:
        """The followed person's position, smoothed over a few seconds to steady the camera on stairs."""
        assert self.follow is not None
        return np.asarray(
            np.mean(
                [self.playback.at(self.time_s + ahead)[0][self.follow - 1] for ahead in range(-8, 9, 2)],
                axis=0,
            )
        )

    def _visible_heights(self, feet: Floats) -> tuple[float, float]:
        if self.deck_m is not None:
            return self.deck_m - _SHOWN_BELOW_M, self.deck_m + _SHOWN_ABOVE_M
        if self.cut_m is not None:
            return -_FAR_M, self.cut_m
        if self.follow is not None:
            return -_FAR_M, feet[self.follow - 1, 2] + _SHOWN_ABOVE_M
        if self.effects and self.camera is None:
            below = [
                deck.z
                for deck in self.scene.decks
                if deck.z <= self.effects.leak[2]
                and (deck.low - 1 <= self.effects.leak[:2]).all()
                and (self.effects.leak[:2] <= deck.high + 1).all()
            ]
            return -_FAR_M, max(below, default=self.effects.leak[2]) + _SHOWN_ABOVE_M
        return -_FAR_M, _FAR_M

    def show_time(self, time_s: float) -> None:
        self.time_s, playback = time_s, self.playback
        feet, states = playback.at(time_s)
        feet = np.where((states == STATES.index("mustered"))[:, None], self._seats, feet)
        bottom, top = self._visible_heights(feet)
        self._planes[0].SetOrigin(0, 0, top - self.origin[2])
        self._planes[1].SetOrigin(0, 0, bottom - self.origin[2])
        for height_m, label in self._labels:
            label.SetVisibility(self._labelled and bottom <= height_m < top)
        shown = (feet[:, 2] >= bottom) & (feet[:, 2] < top)
        scale = max(1.0, self._half_height_m / 16)
        self._figures(meshes.figures(feet[shown], states[shown], scale))
        self._dots(meshes.dots(feet + self._reach * self._towards, states))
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
        self._clock.input = f" {int(time_s // 60)}:{int(time_s % 60):02d} after the leak "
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
        if self.follow is not None:
            person = self.follow - 1
            trail = meshes.trails(self.playback, -1, self.time_s, person)
            pointer = meshes.surface(tube((0, 0, 2.1), (0, 0, 3.3), 0.02, 0.5) * scale + feet[person])
            ring = meshes.dots(feet[[person]] + 0.9 * self._reach * self._towards, states[[person]])
            caption = (
                f"Following person {self.follow} from {self.playback.origins[person]}. "
                "Decks above them are cut away."
            )
            shift = self._followed() - self.origin - self.plotter.camera.focal_point
            self.plotter.camera.position = np.add(self.plotter.camera.position, shift)
            self.plotter.camera.focal_point = np.add(self.plotter.camera.focal_point, shift)
        elif self.effects:
            caption = (
                f"Accident {self.results.summary['accident']}: "
                f"a leak (magenta) from {self.results.summary['section']}.\n "
                "Flammable gas is yellow, thin gas green, flame orange, smoke grey."
            )
        self._own_trail(trail)
        self._pointer(pointer)
        self._ring(ring)
        self._caption.input = f" {literal(caption)} "

    def _show_effects(self, effects: Effects) -> None:
        for (name, share), update in self._fields.items():
            update(effects.surface(name, self.time_s, share))
        self._flames(effects.flames(self.time_s))
        self._heat(effects.heat(self.time_s))
