"""Passages: the stairs, doors, bridges and walkways of a navmesh, and the spaces that they join.

Cross-sections cut the floor into cells. A run of narrow cells with two cross-sections each is one passage,
and a walkway ends where it turns a corner.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from ...core.arrays import Flags, Floats, Ints
from .cross_sections import CrossSection, find_cross_sections
from .network import Closure, Network

_LEAST_STAIR_RISE_M = 0.5
_BEND_M = 2.0
_WIDEST_WALKWAY_M = 3.0
SAME_WIDTH_M = 0.02


@dataclass(frozen=True, eq=False)
class Passage:
    spaces: tuple[int, int]  # the cells at its start and its end
    cross_sections: list[CrossSection]  # in order; none for a ladder
    crossings: list[Ints]  # each cross-section's edges, in the passage's direction
    polygons: Ints  # between its first and last cross-section
    bottleneck: Ints  # the edges of its narrowest cross-section, in its direction
    bottleneck_at: Floats
    width_m: float  # clear, for a body
    length_m: float
    rise_m: float  # by stair or ladder, from start to end

    @property
    def is_stair(self) -> bool:
        return bool(self.cross_sections) and abs(self.rise_m) >= _LEAST_STAIR_RISE_M

    def both_ways(self, network: Network) -> Ints:
        return np.concatenate([self.bottleneck, network.edges["twin"][self.bottleneck]])

    def closure(self, network: Network) -> Closure:
        """Return the closure that blocks this passage.

        It closes the floor, so that anyone already on it can still leave. A ladder or a single
        cross-section has no floor, so its edges are closed instead.
        """
        return (
            Closure(self.polygons) if len(self.polygons) else Closure(self.polygons, self.both_ways(network))
        )


@dataclass(frozen=True)
class Passages:
    all: list[Passage]
    cell_of: Ints  # for each polygon


def find_passages(
    network: Network, necks: Floats, floor: Flags, destinations: Flags, radius_m: float
) -> Passages:
    """Find the passages among the polygons of `floor`. None runs through one of the `destinations`."""
    navmesh, edges = network.navmesh, network.navmesh.edges
    cross_sections = find_cross_sections(navmesh, necks, floor)
    crossable = floor[edges["polygon"]] & floor[edges["beyond"]]
    cut = np.array([edge for cross_section in cross_sections for edge in cross_section.edges], np.int64)
    crossable[cut] = crossable[edges["twin"][cut]] = False
    cell_of = navmesh.components(crossable)
    # Side 2k of cross-section k is where its edges lead from, and side 2k + 1 where they lead to.
    cells = [
        int(cell_of[edges[side][cross_section.edges[0]]])
        for cross_section in cross_sections
        for side in ("polygon", "beyond")
    ]
    junctions = {
        *cell_of[destinations].tolist(),
        *(int(cell_of[polygon]) for ladder in network.ladders for polygon in ladder.polygons),
    }
    with_stair = set(cell_of[navmesh.stair].tolist())
    for entries in _runs(network, cross_sections, cells, cell_of, junctions):
        if not with_stair.intersection(cells[entry] for entry in entries[1:]):
            junctions |= {
                cells[entries[k]] for k in _corners([cross_sections[entry // 2] for entry in entries])
            }
    members = np.split(np.argsort(cell_of, kind="stable"), np.cumsum(np.bincount(cell_of))[:-1])
    passages = []
    for entries in _runs(network, cross_sections, cells, cell_of, junctions):
        run = [cross_sections[entry // 2] for entry in entries]
        polygons = np.concatenate([np.empty(0, np.int64), *(members[cells[entry]] for entry in entries[1:])])
        width = min(cross_section.width_m for cross_section in run)
        # If several cross-sections are equally narrow, the bottleneck is the one nearest an end, because
        # the queue forms there.
        at = min(
            (k for k, cross_section in enumerate(run) if cross_section.width_m <= width + SAME_WIDTH_M),
            key=lambda k: min(k, len(run) - 1 - k),
        )
        crossings = [
            edges["twin"][list(cross_section.edges)] if entry % 2 else np.array(cross_section.edges, np.int64)
            for cross_section, entry in zip(run, entries, strict=True)
        ]
        passages.append(
            Passage(
                spaces=(cells[entries[0]], cells[entries[-1] ^ 1]),
                cross_sections=run,
                crossings=crossings,
                polygons=polygons,
                bottleneck=crossings[at],
                bottleneck_at=run[at].middle,
                width_m=width + 2 * radius_m,
                length_m=sum(math.dist(a.middle, b.middle) for a, b in pairwise(run)),
                rise_m=float(run[-1].middle[2] - run[0].middle[2]) if navmesh.stair[polygons].any() else 0.0,
            )
        )
    for ladder, edge in zip(network.ladders, network.ladder_edges[::2], strict=True):
        bottom, top = (int(cell_of[polygon]) for polygon in ladder.polygons)
        rise = float(ladder.ends[1, 2] - ladder.ends[0, 2])
        nothing = np.empty(0, np.int64)
        passages.append(
            Passage(
                (bottom, top),
                [],
                [],
                nothing,
                np.array([edge]),
                ladder.ends.mean(axis=0),
                math.nan,
                abs(rise),
                rise,
            )
        )
    return Passages(passages, cell_of)


def _corners(run: list[CrossSection]) -> list[int]:
    """The cross-sections at which a walkway turns."""
    middles = [(float(cross_section.middle[0]), float(cross_section.middle[1])) for cross_section in run]
    if len(middles) < 3:
        return []
    return [middles.index((x, y)) for x, y in shapely.LineString(middles).simplify(_BEND_M).coords[1:-1]]


def _runs(
    network: Network, cross_sections: list[CrossSection], cells: list[int], cell_of: Ints, junctions: set[int]
) -> list[list[int]]:
    """For each passage, the side from which it enters each of its cross-sections."""
    onward, runs = _through_narrow_cells(network, cross_sections, cells, cell_of, junctions), []
    done: set[int] = set()
    for side in range(len(cells)):
        if side in onward or side // 2 in done:
            continue
        runs.append([side])
        while runs[-1][-1] ^ 1 in onward:
            runs[-1].append(onward[runs[-1][-1] ^ 1])
        done.update(entry // 2 for entry in runs[-1])
    return runs


def _through_narrow_cells(
    network: Network, cross_sections: list[CrossSection], cells: list[int], cell_of: Ints, junctions: set[int]
) -> dict[int, int]:
    """For each side that faces a plain stretch of passage, the side at the other end of that stretch."""
    areas = np.bincount(cell_of, network.navmesh.polygons["area"])
    sides = defaultdict(list)
    for side, cell in enumerate(cells):
        sides[cell].append(side)
    onward = {}
    for cell, facing in sides.items():
        if len(facing) == 2 and cell not in junctions and facing[0] // 2 != facing[1] // 2:
            one, other = (cross_sections[side // 2] for side in facing)
            narrow, across = sorted((one.width_m, other.width_m))
            # A door does not run on into the hall behind it.
            alike = across <= max(_WIDEST_WALKWAY_M, 1.3 * narrow)
            if alike and areas[cell] <= 2 * across * (math.dist(one.middle, other.middle) + across):
                onward[facing[0]], onward[facing[1]] = facing[1], facing[0]
    return onward
