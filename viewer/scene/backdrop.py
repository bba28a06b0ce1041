"""The model in a PyVista scene, with its camera and its cuts. A `Stage` adds the people to it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPlane

from ...core.arrays import Floats
from ...study.storage.scene import Scene
from ..palette import INK
from . import meshes
from .layers import literal
from .options import OVERVIEW, PLAN, Options
from .sketch import Sketch

SIZE = (1280, 800)
SHOWN_ABOVE_M, _SHOWN_BELOW_M = 2.3, 0.6
FAR_M = 1e6
_VIEW_DIRECTION = np.array([0.3, -0.8, 0.56])
_INSET_HEIGHT = 0.2
# A depth offset that draws a line in front of everything else.
_THROUGH_WALLS = -66_000


class Backdrop:
    """The 3D scene. Its origin is the middle of the floor.

    Graphics cards do not have enough precision for large coordinates, such as UTM.
    """

    def __init__(self, scene: Scene | Sketch, options: Options, *, off_screen: bool) -> None:
        self.scene = scene
        corners = np.array(list(scene.platforms.values()))
        self._low, self._high = corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)
        self.origin = (self._low + self._high) / 2
        self.deck_m, self.cut_m, self.camera = options.deck_m, options.cut_m, options.camera
        self._half_height_m, self._heights_m = 0.0, (-FAR_M, FAR_M)
        self._planes = vtkPlane(), vtkPlane()
        self._planes[0].SetNormal(0, 0, -1)
        self._planes[1].SetNormal(0, 0, 1)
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
        if isinstance(scene, Sketch):
            self._caption.input = f" {literal(scene.name)} "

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

    def changing(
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

    def text(self, position: tuple[float, float], size: int = 11) -> Any:
        text = self.plotter.add_text("", position=position, viewport=True, font_size=size, color=INK)
        text.prop.bold, text.prop.background_color, text.prop.background_opacity = True, "white", 0.85
        return text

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

    def _draw_main(self) -> None:
        self.plotter.subplot(0, 0)
        self.plotter.set_background("#b9d2e4", top="#f4f8fb", all_renderers=False)
        self._light()
        self._model(clipped=True)
        self._caption = self.text((0.015, 0.015))

    def aim(self) -> None:
        """Point the camera: at a platform, at everything, or at a close-up."""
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
        focus, half_height = self._close_up(focus, half_height)
        self._half_height_m = half_height
        self.plotter.camera_position = [
            focus - self.origin + 2 * self._reach * direction,
            focus - self.origin,
            up,
        ]
        self.plotter.camera.enable_parallel_projection()
        self.plotter.camera.parallel_scale = half_height
        self.plotter.camera.clipping_range = 0.2 * self._reach, 4 * self._reach

    def _close_up(self, focus: Floats, half_height: float) -> tuple[Floats, float]:
        return focus, half_height

    def _chosen_heights(self) -> tuple[float, float]:
        if self.deck_m is not None:
            return self.deck_m - _SHOWN_BELOW_M, self.deck_m + SHOWN_ABOVE_M
        if self.cut_m is not None:
            return -FAR_M, self.cut_m
        return -FAR_M, FAR_M

    def _cut(self, bottom: float, top: float) -> None:
        self._heights_m = bottom, top
        self._planes[0].SetOrigin(0, 0, top - self.origin[2])
        self._planes[1].SetOrigin(0, 0, bottom - self.origin[2])

    def refresh(self) -> None:
        self._cut(*self._chosen_heights())

    def line_of_sight(self, x: int, y: int) -> Floats | None:
        """The two ends of what is not cut away behind a pixel, in the model's coordinates.

        None if the pixel is in the strip, or if all is cut away there.
        """
        renderer, ends = self.plotter.renderer, []
        if not renderer.IsInViewport(x, y):
            return None
        for depth in (0.0, 1.0):
            renderer.SetDisplayPoint(x + 0.5, y + 0.5, depth)
            renderer.DisplayToWorld()
            *point, scale = renderer.GetWorldPoint()
            ends.append(np.divide(point, scale) + self.origin)
        near, along = ends[0], ends[1] - ends[0]
        shares = np.sort((np.array(self._heights_m) - near[2]) / (along[2] or 1e-12)).clip(0, 1)
        return near + shares[:, None] * along if shares[0] < shares[1] else None
