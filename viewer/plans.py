"""Deck plans: with escape routes, and with individual risk."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from ..core.arrays import Flags, Floats
from ..study.output.results import Results
from ..study.output.scene import Deck, Scene
from .charts import figure, plain, png
from .palette import BLOCKED, PRIMARY, SECONDARY

_BELOW_M, _ABOVE_M, _SECTION_M = 1.0, 2.0, 1.0
MARGIN_M = 3.0
_MOST_DECKS = 12
FLOOR, STAIRS, STATION = "#e3e8ec", "#f3dd9a", "#b5e3c0"


def on_deck(heights: Floats, z: float) -> Flags:
    return (heights > z - _BELOW_M) & (heights < z + _ABOVE_M)


def fill(axes: Any, scene: Scene, chosen: Flags, **style: Any) -> Any:
    part = scene.navmesh
    shapes = [
        part.vertices[part.corners[part.starts[k] : part.starts[k + 1]], :2] for k in np.flatnonzero(chosen)
    ]
    return axes.add_collection(PolyCollection(shapes, **{"edgecolors": "face", "linewidths": 0.3, **style}))


def _section(triangles: Floats, z: float) -> Floats:
    """The lines in which a level plane cuts the model."""
    above = triangles[..., 2] > z
    cut = triangles[above.any(axis=1) & ~above.all(axis=1)]
    following = np.roll(cut, -1, axis=1)
    crosses = (cut[..., 2] > z) != (following[..., 2] > z)
    start, end = cut[crosses], following[crosses]
    points: Floats = start + ((z - start[:, 2]) / (end[:, 2] - start[:, 2]))[:, None] * (end - start)
    return points[:, :2].reshape(-1, 2, 2)


def draw_deck(axes: Any, scene: Scene, deck: Deck, title: str) -> Flags:
    """Draw a deck's floor and walls, and return its polygons."""
    low, high = deck.low - MARGIN_M, deck.high + MARGIN_M
    here = on_deck(scene.navmesh.centres[:, 2], deck.z) & (
        (scene.navmesh.centres[:, :2] > low - 7) & (scene.navmesh.centres[:, :2] < high + 7)
    ).all(axis=1)
    stations = np.array([*(bool(place["role"]) for place in scene.places), False])[scene.place_of]
    for chosen, colour in (
        (~scene.navmesh.stair, FLOOR),
        (scene.navmesh.stair, STAIRS),
        (stations, STATION),
    ):
        fill(axes, scene, here & scene.connected & chosen, facecolors=colour)
    axes.add_collection(
        LineCollection(
            list(_section(scene.triangles, deck.z + _SECTION_M)), colors="#55626e", linewidths=0.7, zorder=2
        )
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_title(title, loc="left", fontsize=10)
    axes.tick_params(labelsize=7)
    return here


def _sheets(scene: Scene) -> Iterator[tuple[Figure, list[tuple[Any, Deck, Flags]]]]:
    """A figure for each platform, with a plan of each deck."""
    for platform in scene.platforms:
        decks = [deck for deck in scene.decks if deck.platform == platform][:_MOST_DECKS]
        if not decks:
            continue
        width, depth = decks[0].high - decks[0].low + 2 * MARGIN_M
        columns = min(len(decks), 3 if depth > width else 2)
        rows = math.ceil(len(decks) / columns)
        canvas, axes = figure(columns, rows, 0.6 + rows * min(5.5, 8.6 / columns * depth / width + 0.45))
        for spare in axes[len(decks) :]:
            spare.set_axis_off()
        titles = (
            plain(f"{platform or 'Deck'} at {deck.z:g} m: {', '.join(deck.areas[:4])}") for deck in decks
        )
        yield (
            canvas,
            [
                (one, deck, draw_deck(one, scene, deck, title))
                for one, deck, title in zip(axes, decks, titles, strict=False)
            ],
        )


def route_plans(scene: Scene, results: Results) -> Iterator[bytes]:
    table = results.tables.get("route_points", pd.DataFrame(columns=["area", "route", "x", "y", "z"]))
    styles = {
        "secondary": {"color": SECONDARY, "linewidth": 1.1, "linestyle": "--"},
        "primary": {"color": PRIMARY, "linewidth": 2.0},
    }
    for canvas, plans in _sheets(scene):
        for axes, deck, _ in plans:
            for (area, label), own in table.groupby(["area", "route"], sort=False):
                points = own[["x", "y", "z"]].to_numpy(np.float64)
                x, y = np.where(on_deck(points[:, 2], deck.z)[:, None], points[:, :2], np.nan).T
                axes.plot(x, y, zorder=3 + (label == "primary"), **styles[str(label)])
                if label == "primary" and np.isfinite(x[0]):
                    axes.plot(x[0], y[0], "o", color=PRIMARY, zorder=5)
                    axes.annotate(
                        plain(area),
                        (x[0], y[0]),
                        (5, 5),
                        textcoords="offset points",
                        fontsize=8,
                        weight="bold",
                        zorder=6,
                    )
            for blockage in results.summary.get("blockages", ()):
                if blockage["z_min"] < deck.z + _ABOVE_M and blockage["z_max"] > deck.z:
                    axes.fill(*np.transpose(blockage["outline"]), color=BLOCKED, alpha=0.4, zorder=3)
        keys = [Line2D([], [], **styles["primary"]), Line2D([], [], **styles["secondary"])]  # type: ignore[arg-type]
        keys += [Line2D([], [], color=colour, linewidth=8) for colour in ("#f3dd9a", "#b5e3c0")]
        canvas.legend(
            keys,
            ["Primary route", "Secondary route", "Stair", "Station"],
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
        yield png(canvas)


def risk_plans(scene: Scene, results: Results) -> Iterator[bytes]:
    table = results.risk_map
    risk = table["risk_per_year"].to_numpy()[
        KDTree(table[["x", "y", "z"]].to_numpy() * [1, 1, 5]).query(scene.navmesh.centres * [1, 1, 5])[1]
    ]
    highest = risk[scene.connected].max()
    for canvas, plans in _sheets(scene) if highest > 0 else ():
        shown = [(axes, here & scene.connected & (risk > highest / 1000)) for axes, _, here in plans]
        fills = [
            fill(axes, scene, own, array=risk[own], cmap="YlOrRd", norm=LogNorm(highest / 1000, highest))
            for axes, own in shown
        ]
        if any(own.any() for _, own in shown):
            canvas.colorbar(
                fills[0],
                ax=[axes for axes, _ in shown],
                label="Chance of death per year, if always there",
                shrink=0.7,
            )
            yield png(canvas)
