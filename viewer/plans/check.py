"""The picture of `check`: each deck's reachable, cut-off and ignored floor, and what cuts floor off."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...geometry.navmesh.body import STAIR
from ...study.storage.scene import Deck, Scene
from ..palette import BLOCKED, INK
from ..report.charts import plain, png
from .decks import FLOOR, MARGIN_M, STAIRS, STATION, draw_deck, fill, on_deck

_MOST_DECKS, _MOST_GAPS = 18, 6
_GAP_VIEW_M = 6.0
_HURDLE = "#7b4fc4"
_CUT_OFF: dict[str, Any] = {"facecolors": BLOCKED, "alpha": 0.55, "linewidths": 0}
_IGNORED: dict[str, Any] = {"facecolors": "none", "edgecolors": "#8a7a66", "hatch": "////", "linewidths": 0}


def check_picture(scene: Scene, parts: pd.DataFrame) -> bytes:
    gaps: list[Any] = list(parts.head(_MOST_GAPS).itertuples())
    decks = _decks(scene)
    columns = 1 if len(decks) == 1 else 2 if len(decks) <= 4 else 3
    deck_rows, gap_rows = math.ceil(len(decks) / columns), math.ceil(len(gaps) / 3)
    sizes = [one.high - one.low + 2 * MARGIN_M for one in decks]
    tall = [min(5.0, (11 / columns - 0.5) * depth / width + 0.7) for width, depth in sizes]
    heights = [max(tall[row * columns : (row + 1) * columns]) for row in range(deck_rows)] + [3.9] * gap_rows
    canvas = Figure((11, sum(heights) + 0.5), 110, layout="constrained")
    grid = canvas.add_gridspec(len(heights), 6, height_ratios=heights)
    for number, deck in enumerate(decks):
        row, column = divmod(number, columns)
        axes = canvas.add_subplot(grid[row, column * 6 // columns : (column + 1) * 6 // columns])
        # Floor between two decks, such as the top of a skid, is drawn on the lower one.
        levels = [one.z for one in decks if one.platform == deck.platform]
        above = min((z for z in levels if z > deck.z), default=np.inf)
        low, high = -np.inf if deck.z == min(levels) else deck.z - 1, above - 1
        here = (scene.navmesh.centres[:, 2] > low) & (scene.navmesh.centres[:, 2] <= high)
        title = f"{deck.platform or 'Deck'} at {deck.z:g} m: {', '.join(deck.areas[:4])}"
        draw_deck(axes, scene, deck, plain(title.rstrip(": ")))
        fill(axes, scene, here & scene.connected & (scene.navmesh.gait > STAIR), facecolors=_HURDLE)
        fill(axes, scene, here & scene.cut_off, **_CUT_OFF)
        fill(axes, scene, here & ~scene.connected & ~scene.cut_off, **_IGNORED)
        for label, gap in enumerate(gaps, start=1):
            if low < gap.z <= high:
                circle = {"boxstyle": "circle", "facecolor": "white"}
                axes.annotate(str(label), (gap.cause_x, gap.cause_y), ha="center", va="center", bbox=circle)
    for number, gap in enumerate(gaps):
        row, column = divmod(number, 3)
        axes = canvas.add_subplot(grid[deck_rows + row, 2 * column : 2 * column + 2])
        at, reach_m = np.array([gap.cause_x, gap.cause_y]), _GAP_VIEW_M - MARGIN_M
        title = textwrap.fill(
            f"{number + 1}: {gap.floor_m2:.0f} m2 at z = {gap.z:g}, cut off by {gap.cause}", 46
        )
        draw_deck(axes, scene, Deck("", gap.to_z, at - reach_m, at + reach_m, []), plain(title))
        fill(axes, scene, scene.cut_off & on_deck(scene.navmesh.centres[:, 2], gap.z), **_CUT_OFF)
        axes.plot(*at, "X", color=INK, markersize=10, zorder=5)
    keys = {"reachable": FLOOR, "stair": STAIRS, "station": STATION, "passed slowly": _HURDLE}
    handles = [Patch(facecolor=colour, label=label) for label, colour in keys.items()]
    handles.append(Patch(facecolor=BLOCKED, alpha=0.55, label="cut off"))
    handles.append(Patch(facecolor="none", edgecolor=_IGNORED["edgecolors"], hatch="////", label="ignored"))
    canvas.legend(handles=handles, loc="outside upper left", ncols=6, frameon=False)
    return png(canvas)


def _decks(scene: Scene) -> list[Deck]:
    """The scene's decks, each wide enough to show the cut-off floor, and small decks that are cut off."""
    navmesh = scene.navmesh
    if len(scene.platforms) > 1 and not (scene.cut_off & (scene.place_of >= len(scene.places))).any():
        return scene.decks[:_MOST_DECKS]
    shown = scene.connected | scene.cut_off
    corners = navmesh.vertices[navmesh.corners[shown[navmesh.edges["polygon"]]], :2]
    levels: list[float] = []
    lost = np.flatnonzero(scene.cut_off & ~navmesh.stair)
    largest_first = lost[np.argsort(-navmesh.polygons["area"][lost])]
    for z in [*(deck.z for deck in scene.decks), *navmesh.centres[largest_first, 2].round(1).tolist()]:
        if len(levels) < _MOST_DECKS and all(abs(z - other) > 1.5 for other in levels):
            levels.append(z)
    return [
        Deck(
            "",
            z,
            corners.min(axis=0),
            corners.max(axis=0),
            [tag for one in scene.decks if abs(one.z - z) < 1 for tag in one.areas],
        )
        for z in sorted(levels or [float(navmesh.centres[0, 2])])
    ]
