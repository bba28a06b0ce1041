"""Quickest routes over a navmesh. A closure only changes costs, so the navmesh is never rebuilt."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from ...core.triples import triple
from ..navmesh.mesh import EDGE, NavMesh
from .fields import FIELD, NODE, follow_field, solve, times_to_goal

_NODE_SPACING_M = 0.75
# Routes end or change direction at the border of a zone or a stair, so the nodes are closer there.
_BORDER_SPACING_M = 0.25
_SHORT_PORTAL_M = 0.45
_NODE_INSET_M = 0.005
# Closed floor costs so much that a person on it first leaves it, and only then heads for the goal.
CLOSED_PACE_FACTOR = 1000.0


@dataclass(frozen=True)
class Ladder:
    polygons: tuple[int, int]
    ends: Floats  # (2, 3)
    speed_m_s: float

    @property
    def climb_s(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0])) / self.speed_m_s


@dataclass(frozen=True, eq=False)
class Closure:
    """Polygons that nobody may enter, and edges that nobody may cross.

    The polygons of a `soft` closure may be entered, but people go round them if they can. A person caught
    inside any other closure leaves by the way of least harm, and never through its `core`.
    """

    polygons: Ints
    edges: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    soft: bool = False
    # The relative harm of one second on each of the polygons. It is 1 or more.
    harm: Floats | float = 1.0
    core: "Closure | None" = None
    # To come out where a station can be reached, someone caught inside stays in it this much longer than on
    # the shortest way out, at a harm of 1.
    bearable_s: float = 3.0


@dataclass(frozen=True, eq=False)
class Field:
    """The quickest way to a goal from everywhere."""

    ways: Records
    pace: Floats
    goal: Flags


@dataclass(frozen=True)
class Route:
    points: Floats  # on the floor, one at every portal and bend
    polygons: Ints  # under each leg; -1 on a ladder
    edges: Ints  # crossed, in order
    crossed_s: Floats  # when
    goal_polygon: int
    time_s: float

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())


@kernel
def _entrances(edges: Records, polygons: Records, ladder_edges: Ints, closed: Flags) -> Ints:
    found = [
        edge for edge in ladder_edges if closed[edges[edge]["beyond"]] and not closed[edges[edge]["polygon"]]
    ]
    for polygon in np.flatnonzero(closed):
        for edge in edges[polygons[polygon]["first"] : polygons[polygon]["end"]]:
            if edge["beyond"] >= 0 and not closed[edge["beyond"]]:
                found.append(edge["twin"])
    return np.array(found, np.int64)


@kernel
def _reaching(edges: Records, polygons: Records, ladder_edges: Ints, goal: Flags, toll: Floats) -> Flags:
    reached, todo = goal.copy(), list(np.flatnonzero(goal))
    while todo:
        while todo:
            polygon = polygons[todo.pop()]
            for edge in edges[polygon["first"] : polygon["end"]]:
                if edge["twin"] >= 0 and not reached[edge["beyond"]] and toll[edge["twin"]] < np.inf:
                    reached[edge["beyond"]] = True
                    todo.append(edge["beyond"])
        for rung in ladder_edges:
            if reached[edges[rung]["beyond"]] and not reached[edges[rung]["polygon"]] and toll[rung] < np.inf:
                reached[edges[rung]["polygon"]] = True
                todo.append(edges[rung]["polygon"])
    return reached


class Network:
    """A navmesh with its ladders, doors and walking speeds.

    `edges` holds the navmesh's edges and then two for each ladder, one each way. A `coarse` network
    has nodes only on the polygons that it flags, and only at the ends of portals. It is quicker to solve
    and a little less straight.
    """

    def __init__(
        self,
        navmesh: NavMesh,
        *,
        speed_m_s: float,
        stair_speed_m_s: float,
        hurdle_speeds_m_s: Mapping[int, float] | None = None,
        ladders: Sequence[Ladder] = (),
        zone_labels: Ints,
        coarse: Flags | None = None,
    ) -> None:
        self.navmesh = navmesh
        self.ladders = tuple(ladders)
        self.top_speed_m_s: Floats = np.full(len(navmesh), np.inf)
        for gait, top_m_s in (hurdle_speeds_m_s or {}).items():
            own = navmesh.gait & gait > 0
            self.top_speed_m_s[own] = np.minimum(self.top_speed_m_s[own], top_m_s)
        free_m_s = np.where(navmesh.stair, min(stair_speed_m_s, speed_m_s), speed_m_s)
        self.pace: Floats = 1 / np.minimum(free_m_s, self.top_speed_m_s)
        rungs = np.zeros(2 * len(ladders), EDGE)
        for k, ladder in enumerate(ladders):
            rungs["polygon"][2 * k : 2 * k + 2] = ladder.polygons
            rungs["beyond"][2 * k : 2 * k + 2] = ladder.polygons[::-1]
        rungs["twin"] = len(navmesh.edges) + (np.arange(len(rungs)) ^ 1)
        self.edges: Records = np.concatenate([navmesh.edges, rungs]).astype(EDGE)
        self.ladder_edges: Ints = np.arange(len(navmesh.edges), len(self.edges))
        self.toll: Floats = np.where(self.edges["twin"] < 0, np.inf, 0.0)
        self.toll[self.ladder_edges] = np.repeat([ladder.climb_s for ladder in ladders], 2)
        self.nodes, self.first_nodes = self._place_nodes(zone_labels, coarse)

    def _place_nodes(self, zone_labels: Ints, coarse: Flags | None) -> tuple[Records, Ints]:
        edges, navmesh = self.edges, self.navmesh
        lengths = np.hypot(edges["dx"], edges["dy"])
        if coarse is not None:
            counts = (
                np.where(lengths > _SHORT_PORTAL_M, 2, 1) * coarse[edges["polygon"]] * coarse[edges["beyond"]]
            )
        else:
            kind = 256 * zone_labels + navmesh.gait
            border = kind[edges["polygon"]] != kind[edges["beyond"]]
            counts = (
                np.ceil(lengths / np.where(border, _BORDER_SPACING_M, _NODE_SPACING_M)).astype(np.int64) + 1
            )
        counts[edges["twin"] < 0] = 0
        order = np.argsort(edges["polygon"], kind="stable")
        first = np.empty(len(edges), np.int64)
        first[order] = np.cumsum(counts[order]) - counts[order]
        nodes = np.zeros(counts.sum(), NODE)
        edge = nodes["edge"] = np.repeat(order, counts[order])
        rank = np.arange(len(nodes)) - first[edge]
        nodes["polygon"] = edges["polygon"][edge]
        nodes["twin"] = first[edges["twin"][edge]] + counts[edge] - 1 - rank
        nodes["ladder"] = np.maximum(-1, (edge - len(navmesh.edges)) // 2)
        on_wall = np.zeros(len(navmesh.vertices), np.int64)
        on_wall[navmesh.corners[navmesh.edges["twin"] < 0]] = 1
        right, left = (
            np.pad(on_wall[at], (0, 2 * len(self.ladders)))[edge] for at in (navmesh.corners, navmesh.ends)
        )
        nodes["open_side"] = right * (rank == 0) - left * (rank == counts[edge] - 1)
        starts = np.vstack([navmesh.vertices[navmesh.corners], *(ladder.ends for ladder in self.ladders)])
        ends = np.vstack([navmesh.vertices[navmesh.ends], *(ladder.ends for ladder in self.ladders)])
        inset = np.minimum(0.25, _NODE_INSET_M / np.maximum(lengths[edge], 1e-9))
        share = inset + (1 - 2 * inset) * rank / np.maximum(counts[edge] - 1, 1)
        share[counts[edge] == 1] = 0.5
        nodes["x"], nodes["y"], nodes["z"] = (starts[edge] + share[:, None] * (ends - starts)[edge]).T
        return nodes, np.searchsorted(nodes["polygon"], np.arange(len(navmesh) + 1))

    def inside(self, closures: Iterable[Closure]) -> Flags:
        closed = np.zeros(len(self.navmesh), np.bool_)
        for closure in closures:
            closed[closure.polygons] = True
        return closed

    def rim(self, closure: Closure) -> Ints:
        """The edges that a closure shuts: those that lead into it or its core, and those it names."""
        if closure.soft:
            return closure.edges
        entrances = [
            _entrances(self.edges, self.navmesh.polygons, self.ladder_edges, self.inside([part]))
            for part in (closure, closure.core)
            if part is not None
        ]
        return np.concatenate([closure.edges, *entrances])

    def tolls(self, closures: Iterable[Closure]) -> Floats:
        toll = self.toll.copy()
        for closure in closures:
            toll[self.rim(closure)] = np.inf
        return toll

    def field(
        self,
        goal: Flags,
        closures: Collection[Closure] = (),
        extra_toll: Floats | None = None,
        unclosed: Field | None = None,
    ) -> Field:
        """`unclosed` is the field to the same goal with no closure. It saves time, and changes no route."""
        closed = self.inside(closure for closure in closures if not closure.soft)
        pace = self.pace.copy()
        shunned, harm = np.ones(len(pace)), np.ones(len(pace))
        for closure in closures:
            own = shunned if closure.soft else harm
            own[closure.polygons] = np.maximum(own[closure.polygons], closure.harm)
        pace *= shunned
        pace[closed] *= CLOSED_PACE_FACTOR * harm[closed]
        toll = self.tolls(closures) if extra_toll is None else self.tolls(closures) + extra_toll
        goal, known, known_until_s = goal & ~closed, np.empty(0, FIELD), 0.0
        if unclosed and (goal == unclosed.goal).all():
            # A closure changes nothing for those who are nearer to the goal than it is.
            changed = pace != unclosed.pace
            changed[self.edges["polygon"][toll != self.toll]] = True
            known = unclosed.ways
            known_until_s = float(known["time"][changed[self._node_polygons]].min(initial=np.inf))
        ways = solve(
            self.nodes,
            self.first_nodes,
            self.edges,
            pace,
            toll,
            goal,
            known,
            known_until_s,
            self._longest_leg_s,
        )
        return Field(ways, pace, goal)

    @cached_property
    def _node_polygons(self) -> Ints:
        return np.asarray(self.nodes["polygon"], np.int64)

    @cached_property
    def _longest_leg_s(self) -> float:
        """No step from one node to the next takes longer: across a polygon, and then up a ladder."""
        navmesh, owners = self.navmesh, self.navmesh.edges["polygon"]
        across_m = 2 * np.linalg.norm(navmesh.vertices[navmesh.corners] - navmesh.centres[owners], axis=1)
        return float((across_m * self.pace[owners]).max() + self.toll[self.ladder_edges].max(initial=0.0)) + 1

    def times(self, field: Field, polygons: Ints, positions: Floats) -> Floats:
        """Seconds to the goal from each position; infinite without a route."""
        return times_to_goal(
            self.nodes, self.first_nodes, field.ways, field.pace, field.goal, polygons.astype(np.int64),
            np.ascontiguousarray(positions),
        )  # fmt: skip

    def reaches(self, field: Field) -> Flags:
        """The polygons from which the goal can be reached."""
        reached = field.goal.copy()
        reached[self.nodes["polygon"][np.isfinite(field.ways["time"])]] = True
        return reached

    def route(self, field: Field, polygon: int, position: Floats) -> Route | None:
        legs, polygon = follow_field(
            self.navmesh.polygons, self.edges, self.nodes, self.first_nodes, field.ways, field.pace,
            field.goal, self.pace, self.toll, polygon, triple(position),
        )  # fmt: skip
        if polygon < 0:
            return None
        under, crossed, times_s = legs[:, 3].astype(np.int64), legs[:, 4].astype(np.int64), legs[:, 5]
        return Route(
            np.vstack([position, legs[:, :3]]), under, crossed[crossed >= 0], times_s[crossed >= 0], polygon,
            float(times_s.max(initial=0.0)),
        )  # fmt: skip

    def reaching(self, goal: Flags, toll: Floats) -> Flags:
        """The polygons from which the goal can be reached over edges with a finite toll."""
        return _reaching(self.edges, self.navmesh.polygons, self.ladder_edges, goal, toll)
