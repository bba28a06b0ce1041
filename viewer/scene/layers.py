"""Optional layers that are drawn over the model."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyvista as pv

from ...core.arrays import Floats
from ...study.storage.results import Results
from ...study.storage.scene import Scene
from ...study.tables.columns.catalogue import STUDY_TABLES
from ..palette import BLOCKED, INK, PRIMARY, SECONDARY
from . import meshes
from .effects import Effects
from .playback import Playback


class Canvas(Protocol):
    """The parts of a picture that a layer needs in order to draw itself."""

    results: Results
    scene: Scene
    playback: Playback
    origin: Floats
    plotter: Any
    effects: Effects | None

    def add(self, mesh: pv.PolyData, *, clipped: bool = True, **style: Any) -> Any: ...


def scalar_bar(title: str, row: int = 0, digits: str = "%.0f") -> dict[str, Any]:
    position = {
        "position_x": 0.68,
        "position_y": 0.87 - 0.12 * row,
        "width": 0.29,
        "height": 0.1,
        "vertical": False,
    }
    look = {"color": INK, "title_font_size": 15, "label_font_size": 13, "fmt": digits}
    return {"show_scalar_bar": True, "scalar_bar_args": {"title": title, **position, **look}}


def area_labels(canvas: Canvas) -> list[tuple[float, Any]]:
    """Each area's label, and the height of the floor that it stands on."""
    scene, labels = canvas.scene, []
    for number, place in enumerate(scene.places):
        own = scene.connected & (scene.place_of == number)
        if own.any():
            centres, areas = scene.navmesh.centres[own], scene.navmesh.polygons["area"][own]
            middle = np.array([*np.average(centres, 0, areas)[:2], centres[areas.argmax(), 2]])
            label = pv.Label(f" {literal(place['tag'])} ", middle - canvas.origin, size=15)
            label.prop.color, label.prop.background_color, label.prop.background_opacity = INK, "white", 0.9
            canvas.plotter.add_actor(label, reset_camera=False, render=False)
            labels.append((float(middle[2]), label))
    return labels


def literal(text: str) -> str:
    """Escape a label. VTK reads text between dollar signs as a formula, and vertical bars as a table."""
    return text.replace("$", r"\$").replace("|", "/")


def _markers(table: pd.DataFrame, radius_m: float) -> Any:
    """A ball on the floor at each row's position, which carries the row's `value` if it has one."""
    table = table.dropna(subset="x")
    if table.empty:
        return pv.PolyData()
    points = pv.PolyData(table[["x", "y", "z"]].to_numpy(np.float64))
    points["value"] = table["value"].to_numpy(np.float64) if "value" in table else np.zeros(len(table))
    return points.glyph(geom=pv.Sphere(radius_m), scale=False, orient=False)


def draw_layer(canvas: Canvas, layer: str) -> list[Any]:
    """Add a layer, and return its actors."""
    scene, navmesh = canvas.scene, canvas.scene.navmesh
    drawn: list[tuple[Any, dict[str, Any]]] = []
    match layer:
        case "navmesh":
            for chosen, colour in ((scene.connected, "#7fd6c2"), (scene.cut_off, BLOCKED)):
                drawn.append(
                    (meshes.floor(navmesh, chosen), {"color": colour, "show_edges": True, "edge_color": INK})
                )
        case "areas":
            named = scene.connected & (scene.place_of < len(scene.places))
            drawn.append(
                (
                    meshes.floor(navmesh, named, value=scene.place_of % 12),
                    {"scalars": "value", "cmap": "Set3", "clim": (-0.5, 11.5)},
                )
            )
        case "routes" if "route_points" in canvas.results.tables:
            table = canvas.results.route_points
            points, same = (
                table[["x", "y", "z"]].to_numpy(np.float64),
                (table[["area", "route"]].shift() == table[["area", "route"]]).all(axis=1),
            )
            for label, colour, width in (("secondary", SECONDARY, 2), ("primary", PRIMARY, 5)):
                rows = np.flatnonzero(same & (table["route"] == label))
                drawn.append(
                    (
                        meshes.segments(np.stack([points[rows - 1], points[rows]], axis=1)),
                        {"color": colour, "line_width": width},
                    )
                )
        case "routes":
            drawn.append((meshes.trails(canvas.playback, -1, np.inf), {"color": PRIMARY, "line_width": 4}))
        case "time":
            mesh = meshes.floor(navmesh, np.isfinite(scene.time_to_muster_s), value=scene.time_to_muster_s)
            drawn.append(
                (
                    mesh.cell_data_to_point_data(),
                    {"scalars": "value", "cmap": "viridis", **scalar_bar("Walk to muster, s", 1)},
                )
            )
        case "breaches" if "breaches" in canvas.results.tables:
            drawn.append((_markers(canvas.results.tables["breaches"], 0.8), {"color": BLOCKED}))
        case "congestion" if "congestion" in canvas.results.tables:
            table = canvas.results.tables["congestion"]
            title = STUDY_TABLES["congestion"]["duration_s"].heading
            mesh = _markers(table.assign(value=table["duration_s"]), 0.5)
            drawn.append((mesh, {"scalars": "value", "cmap": "autumn_r", **scalar_bar(title, 2)}))
        case "wind" if canvas.effects:
            bar = scalar_bar("Air speed, m/s", 1, "%.1f")
            drawn.append((canvas.effects.wind(), {"scalars": "value", "cmap": "cool", **bar}))
        case "crowding":
            drawn.append(
                (
                    meshes.crowding(canvas.playback),
                    {
                        "scalars": "value",
                        "cmap": "plasma_r",
                        **scalar_bar("Person-seconds on a square metre", 2),
                    },
                )
            )
    actors = [canvas.add(mesh, lighting=False, **style) for mesh, style in drawn if mesh.n_points]
    titles = (
        style["scalar_bar_args"]["title"]
        for mesh, style in drawn
        if mesh.n_points and "scalar_bar_args" in style
    )
    return [*actors, *(canvas.plotter.scalar_bars[title] for title in titles)]
