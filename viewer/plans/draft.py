"""The deck plans of a draft study, from which positions and part names can be read."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator, MultipleLocator

from ...core.arrays import Floats
from ...study.draft.deck_finding import FoundDeck
from ...study.draft.draft_text import part_table
from ...study.draft.survey import Survey
from ..palette import INK, PRIMARY
from ..report.charts import plain, png
from .decks import _section

_LONG_SIDE_IN, _SHORTEST_SIDE_IN, _DPI = 13.0, 3.0, 120
_BELOW_M, _ABOVE_M, _SECTION_M = 0.8, 2.0, 1.0
_MOST_NAMES, _MOST_TRIED, _LONGEST_NAME = 60, 200, 34
_FILLS = {"Floor": "#e3e8ec", "Stair": "#f3dd9a", "No route": "#f2b0a8", "Not used": "#f4f0e6"}
_STATION, _DOOR, _WALL = "#3f9d5a", "#d9822b", "#55626e"


def draft_plans(survey: Survey, on_progress: Callable[[int, int], None]) -> dict[str, bytes]:
    """A picture of each deck, by the name of its file."""
    parts, plans = part_table(survey.model.parts), {}
    doors = np.concatenate([np.empty((0, 3, 3)), *(door.triangles for door in survey.doors)])
    sections: dict[float, Floats] = {}
    for number, deck in enumerate(survey.decks, start=1):
        if deck.z not in sections:
            sections = {deck.z: _section(survey.triangles, deck.z + _SECTION_M)}
        name = re.sub(r"[^a-z0-9]+", "-", deck.tag.lower()).strip("-")[:40]
        with warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box. The list of parts has the name.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            picture = _plan(survey, deck, parts, sections[deck.z], _section(doors, deck.z + _SECTION_M))
        plans[f"plan-{number:02}{'-' * bool(name)}{name}.png"] = picture
        on_progress(number, len(survey.decks))
    return plans


def _plan(survey: Survey, deck: FoundDeck, parts: pd.DataFrame, walls: Floats, doors: Floats) -> bytes:
    low, high = np.reshape(deck.zone.footprint.bounds, (2, 2))
    margin_m = max(1.5, 0.07 * (high - low).max())
    spare = np.maximum(margin_m, ((high - low).max() * _SHORTEST_SIDE_IN / _LONG_SIDE_IN - (high - low)) / 2)
    low, high = low - spare, high + spare
    width, height = _LONG_SIDE_IN * (high - low) / (high - low).max()
    canvas = Figure((max(width, 8.0) + 1.2, height + 1.5), _DPI)
    FigureCanvasAgg(canvas)
    whole = np.tile(canvas.get_size_inches(), 2)
    axes = canvas.add_axes(tuple(np.array([0.9 + max(0, 8.0 - width) / 2, 1.05, width, height]) / whole))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x, m", ylabel="y, m")
    axes.set_title(
        plain(f"{deck.tag}: floor at z = {deck.z:g} m, cut {_SECTION_M:g} m above it"), fontsize=11
    )
    _grid(axes, (high - low).max())
    _floor(axes, survey, deck, shapely.box(*low, *high))
    for lines, colour, thickness in ((walls, _WALL, 0.7), (doors, _DOOR, 1.5)):
        seen = lines[((lines.max(axis=1) > low) & (lines.min(axis=1) < high)).all(axis=1)]
        # One broken line draws far quicker than many short ones.
        broken = np.pad(seen, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        axes.plot(*broken.T, color=colour, linewidth=thickness, zorder=3)
    axes.plot(*deck.zone.footprint.exterior.xy, color=PRIMARY, linestyle="--", linewidth=1.2, zorder=4)
    names = []
    for station in survey.stations:
        if abs(station.zone.bottom_m - deck.z) < _BELOW_M + 0.2:
            axes.fill(*station.zone.footprint.exterior.xy, color=_STATION, alpha=0.5, zorder=4)
            names.append((station.tag, np.array(station.zone.footprint.centroid.coords[0])))
    for ladder in survey.ladders:
        for end, marker, way in ((ladder.bottom, "^", "up"), (ladder.top, "v", "down")):
            if abs(end[2] - deck.z) < _BELOW_M:
                axes.plot(end[0], end[1], marker, color=PRIMARY, zorder=5)
                names.append((f"{ladder.tag}, {way}", end[:2]))
    names = [(name, at) for name, at in names if ((at > low) & (at < high)).all()]
    _write_names(axes, [*names, *_part_names(parts, deck.z, low, high)])
    keys = [
        *(Patch(color=colour, label=label) for label, colour in _FILLS.items()),
        Patch(color=_STATION, alpha=0.5, label="Station"),
        Line2D([], [], color=_DOOR, label="Door leaf"),
        Line2D([], [], color=PRIMARY, linestyle="--", label="Area"),
    ]
    canvas.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False, fontsize=9)
    return png(canvas)


def _grid(axes: Any, span_m: float) -> None:
    step_m = next((step for step in (1, 2, 5, 10, 20, 50) if span_m / step <= 20), 100)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MultipleLocator(step_m))
        axis.set_minor_locator(AutoMinorLocator(5 if step_m in (5, 50) else 2))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="x", labelrotation=90 * (max(map(abs, axes.get_xlim())) > 9999))
    axes.grid(which="major", color="#7f8c99", linewidth=0.5, alpha=0.6)
    axes.grid(which="minor", color="#7f8c99", linewidth=0.3, alpha=0.3)


def _floor(axes: Any, survey: Survey, deck: FoundDeck, view: shapely.Polygon) -> None:
    navmesh = survey.navmesh
    seen = navmesh.plan.query(view)
    rise = navmesh.centres[seen, 2] - deck.z
    stair = navmesh.stair[seen]
    seen = seen[(rise > np.where(stair, -_ABOVE_M, -_BELOW_M)) & (rise < np.where(stair, _ABOVE_M, _BELOW_M))]
    kinds = np.select([survey.cut_off, ~survey.connected, navmesh.stair], [2, 3, 1], 0)[seen]
    shapes = [navmesh.vertices[navmesh.corners[navmesh.starts[k] : navmesh.starts[k + 1]], :2] for k in seen]
    colours = np.array(list(_FILLS.values()))[kinds].tolist()
    axes.add_collection(
        PolyCollection(shapes, facecolors=colours, edgecolors="face", linewidths=0.3, zorder=1)
    )


def _part_names(parts: pd.DataFrame, z: float, low: Floats, high: Floats) -> list[tuple[str, Floats]]:
    """The parts on a deck with the middle of each, the largest first. A part's pieces count as one."""
    here = parts[(parts["z_max_m"] > z - 0.15) & (parts["z_min_m"] < z + _ABOVE_M)]
    first = np.maximum(here[["x_min_m", "y_min_m"]].to_numpy(), low)
    last = np.minimum(here[["x_max_m", "y_max_m"]].to_numpy(), high)
    found: dict[str, Floats] = {}
    seen = np.flatnonzero((last >= first).all(axis=1))
    for row in seen[np.argsort(-(last - first + 0.3).prod(axis=1)[seen], kind="stable")][: 5 * _MOST_TRIED]:
        name = " ".join(re.sub(r" \([a-z ]+ \d+\)$", "", here["part"].iloc[row]).split())
        short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"
        found.setdefault("".join(filter(str.isprintable, short)), (first[row] + last[row]) / 2)
    return list(found.items())[:_MOST_TRIED]


def _write_names(axes: Any, names: list[tuple[str, Floats]]) -> None:
    """Each beside a dot on its part. A name that would cover another is left out."""
    renderer, frame = axes.figure.canvas.get_renderer(), axes.bbox
    boxes: list[Any] = []
    leaders = []
    for name, at in names:
        text = axes.text(*at, plain(name), fontsize=8, color=INK, ha="center", va="center", zorder=6)
        box = text.get_window_extent(renderer).padded(3)
        up, aside = box.height / 2 + 3, box.width / 2 + 3
        for shift in ((0, up), (0, -up), (aside, 0), (-aside, 0), (0, 3 * up), (0, -3 * up)):
            moved = box.translated(*shift)
            if frame.contains(*moved.min) and frame.contains(*moved.max) and not moved.count_overlaps(boxes):
                place = axes.transData.inverted().transform(axes.transData.transform(at) + shift)
                text.set(position=place, bbox={"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0})
                boxes.append(moved)
                leaders.append([at, place])
                break
        else:
            text.remove()
        if len(boxes) == _MOST_NAMES:
            break
    axes.add_collection(LineCollection(leaders, colors=INK, linewidths=0.4, zorder=5))
    axes.plot(*np.reshape(leaders, (-1, 2, 2))[:, 0].T, ".", color=INK, markersize=4, zorder=7)
