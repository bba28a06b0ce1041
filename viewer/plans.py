"""Deck plans: with escape routes, with individual risk, and with what is disconnected."""

import math
from collections.abc import Iterator, Sequence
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
from .palette import BLOCKED, INK, PRIMARY, SECONDARY

_BELOW_M, _ABOVE_M, _SECTION_M = 1.0, 2.0, 1.0
_MARGIN_M = 3.0
_MOST_DECKS = 12
_MOST_GAPS = 6
_GAP_VIEW_M = 6.0


def _on_deck(heights: Floats, z: float) -> Flags:
    return (heights > z - _BELOW_M) & (heights < z + _ABOVE_M)


def _fill(axes: Any, scene: Scene, chosen: Flags, **style: Any) -> Any:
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


def _plan(axes: Any, scene: Scene, deck: Deck, title: str) -> Flags:
    """Draw a deck's floor and walls, and return its polygons."""
    low, high = deck.low - _MARGIN_M, deck.high + _MARGIN_M
    here = _on_deck(scene.navmesh.centres[:, 2], deck.z) & (
        (scene.navmesh.centres[:, :2] > low - 7) & (scene.navmesh.centres[:, :2] < high + 7)
    ).all(axis=1)
    stations = np.array([*(bool(place["role"]) for place in scene.places), False])[scene.place_of]
    for chosen, colour in (
        (~scene.navmesh.stair, "#e3e8ec"),
        (scene.navmesh.stair, "#f3dd9a"),
        (stations, "#b5e3c0"),
    ):
        _fill(axes, scene, here & scene.connected & chosen, facecolors=colour)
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
        width, depth = decks[0].high - decks[0].low + 2 * _MARGIN_M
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
                (one, deck, _plan(one, scene, deck, title))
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
                x, y = np.where(_on_deck(points[:, 2], deck.z)[:, None], points[:, :2], np.nan).T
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
            _fill(axes, scene, own, array=risk[own], cmap="YlOrRd", norm=LogNorm(highest / 1000, highest))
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


def disconnected_parts(scene: Scene, parts: pd.DataFrame) -> bytes:
    """The whole floor, and close-ups of where the largest cut-off parts come nearest to the rest."""
    gaps: Sequence[Any] = list(parts.head(_MOST_GAPS).itertuples())
    canvas = Figure((9.5, 4.0 + 3.2 * math.ceil(len(gaps) / 3)), 110, layout="constrained")
    grid = canvas.add_gridspec(1 + math.ceil(len(gaps) / 3), 3)
    whole, heights = canvas.add_subplot(grid[0, :]), scene.navmesh.centres[:, 2]
    _fill(whole, scene, scene.connected, facecolors="#c4d0d9")
    _fill(whole, scene, scene.cut_off, facecolors=BLOCKED, alpha=0.55, linewidths=0)
    whole.autoscale()
    whole.set_aspect("equal")
    whole.set_title("Floor with a route to a station (grey) and without (red), from above", loc="left")
    for number, gap in enumerate(gaps, start=1):
        at, axes = np.array([gap.x, gap.y]), canvas.add_subplot(grid[1 + (number - 1) // 3, (number - 1) % 3])
        title = (
            f"{number}: "
            f"{gap.floor_m2:.0f} m2 at z = {gap.z:g}\n{gap.gap_m:.1f} m from floor at z = {gap.to_z:g}"
        )
        _plan(
            axes,
            scene,
            Deck("", gap.to_z, at - _GAP_VIEW_M + _MARGIN_M, at + _GAP_VIEW_M - _MARGIN_M, []),
            title,
        )
        _fill(
            axes,
            scene,
            ~scene.connected & _on_deck(heights, gap.z),
            facecolors=BLOCKED,
            alpha=0.45,
            linewidths=0,
        )
        axes.plot([gap.x, gap.to_x], [gap.y, gap.to_y], "o-", color=INK, zorder=5)
        whole.annotate(
            str(number),
            (gap.x, gap.y),
            ha="center",
            va="center",
            bbox={"boxstyle": "circle", "facecolor": "white"},
        )
    return png(canvas)
