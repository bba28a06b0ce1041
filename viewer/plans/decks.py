"""Deck plans: with escape routes, with the walks of a scenario, and with individual risk."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from ...core.arrays import Flags, Floats
from ...study.storage.results import Results
from ...study.storage.scene import Deck, Scene
from ...study.tables.muster.scenario_effects import HARMS, TRAPPED
from ..palette import BLOCKED, INK, PRIMARY, SECONDARY, STATE_COLOURS
from ..report.charts import figure, plain, png

_BELOW_M, _ABOVE_M, _SECTION_M = 1.0, 2.0, 1.0
MARGIN_M = 3.0
_MOST_DECKS = 12
_MOST_WALKS, _MOST_CLOSE_UPS = 30, 3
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


def _draw_blockages(axes: Any, results: Results, deck: Deck | None) -> None:
    for blockage in results.summary.get("blockages", ()):
        if deck is None or (blockage["z_min"] < deck.z + _ABOVE_M and blockage["z_max"] > deck.z):
            axes.fill(*np.transpose(blockage["outline"]), color=BLOCKED, alpha=0.4, zorder=3)


def _walks(results: Results, people: Iterable[float]) -> list[Floats]:
    table = results.trajectories
    return [
        own[["x", "y", "z"]].to_numpy(np.float64)
        for _, own in table[table["person"].isin(people)].groupby("person")
    ]


def scenario_plans(scene: Scene, base: Results, changed: Results, effects: pd.DataFrame) -> Iterator[bytes]:
    """The walks of those whom a scenario harms, before and after: from above, and on the decks they start on.

    If it blocks something and harms nobody, everyone's walks show why.
    """
    hit = effects[effects["effect"].isin(HARMS)]
    blocks = changed.summary.get("blockages") != base.summary.get("blockages")
    if (
        not (len(hit) or blocks)
        or effects.empty
        or any("trajectories" not in one.tables for one in (base, changed))
    ):
        return
    chosen = (hit if len(hit) else effects).sort_values("delay_s", ascending=False, na_position="first")
    # One from each area comes before a second from any.
    chosen = chosen.iloc[np.argsort(chosen.groupby("origin").cumcount(), kind="stable")].head(_MOST_WALKS)
    before, after = _walks(base, chosen["person_before"]), _walks(changed, chosen["person"])
    ends = np.reshape(
        [walk[-1] for walk in _walks(changed, chosen["person"][chosen["effect"] == TRAPPED])], (-1, 3)
    )
    starts = np.array([walk[0] for walk in after])
    marks = (
        starts
        if len(hit)
        else np.reshape(
            [
                [*np.mean(one["outline"], axis=0), deck.z]
                for one in changed.summary["blockages"]
                for deck in scene.decks
                if one["z_min"] - _BELOW_M < deck.z < one["z_max"]
            ],
            (-1, 3),
        )
    )
    decks = (
        [
            deck
            for deck in scene.decks
            if (
                on_deck(marks[:, 2], deck.z)
                & ((marks[:, :2] >= deck.low - 1) & (marks[:, :2] <= deck.high + 1)).all(axis=1)
            ).any()
        ][:_MOST_CLOSE_UPS]
        if len(scene.decks) > 1
        else []
    )
    width, depth = np.ptp(scene.navmesh.vertices[:, :2], axis=0) + 2 * MARGIN_M
    heights = [min(4.5, 8.8 * depth / width + 0.6), *[3.2] * bool(decks)]
    canvas, _ = figure(height_in=0.5 + sum(heights))
    canvas.clear()
    grid = canvas.add_gridspec(len(heights), max(1, len(decks)), height_ratios=heights)
    whole = canvas.add_subplot(grid[0, :], aspect="equal")
    stations = np.array([*(bool(place["role"]) for place in scene.places), False])[scene.place_of]
    fill(whole, scene, scene.connected, facecolors=FLOOR)
    fill(whole, scene, scene.connected & stations, facecolors=STATION)
    whole.set_title("All decks from above, in metres", loc="left", fontsize=10)
    whole.tick_params(labelsize=7)
    panels: list[tuple[Any, Deck | None]] = [(whole, None)]
    for column, one in enumerate(decks):
        panels.append((canvas.add_subplot(grid[1, column]), one))
        draw_deck(panels[-1][0], scene, one, plain(f"{one.platform or 'Deck'} at {one.z:g} m"))
    styles: list[tuple[list[Floats], dict[str, Any]]] = [
        (before, {"color": SECONDARY, "linewidth": 3.0, "alpha": 0.45, "label": "Walk before"}),
        (after, {"color": STATE_COLOURS["escaping"], "linewidth": 1.4, "label": "Walk in the scenario"}),
        (
            [starts, *(walk[:1] for walk in before)],
            {"color": INK, "marker": "o", "markersize": 4, "linestyle": "", "label": "Start"},
        ),
        (
            [ends] * bool(len(ends)),
            {"color": BLOCKED, "marker": "X", "markersize": 9, "linestyle": "", "label": "Trapped"},
        ),
    ]
    for axes, deck in panels:
        _draw_blockages(axes, changed, deck)
        for walks, style in styles:
            for walk in walks:
                here = on_deck(walk[:, 2], deck.z) if deck else np.full(len(walk), True)
                axes.plot(*np.where(here[:, None], walk[:, :2], np.nan).T, zorder=4, **style)
    keys = [Line2D([], [], **style) for walks, style in styles if walks]
    keys += [Line2D([], [], color=BLOCKED, alpha=0.4, linewidth=8, label="Blocked")] * bool(
        changed.summary.get("blockages")
    )
    keys.append(Line2D([], [], color=STATION, linewidth=8, label="Station"))
    canvas.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    yield png(canvas)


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
            _draw_blockages(axes, results, deck)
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
                label="Chance of death per year,\nif always there",
                shrink=0.7,
            )
            yield png(canvas)
