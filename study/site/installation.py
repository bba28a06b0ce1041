"""A study's geometry: the model, the navmesh cut along every zone, and the site that people walk."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ...agents.choice.escape_routes import Routes
from ...agents.choice.placement import by_time_to_muster
from ...agents.hazards import Blockages, Impairment
from ...agents.movement.flow_limits import FLOWS, OwnDoor, doorways
from ...agents.records.manning import UNASSIGNED
from ...agents.site import Goal, Site, Station
from ...core.arrays import Flags, Floats, Ints, Records
from ...core.cache import cached_arrays, digest_of, source_digest
from ...core.errors import InputError, refuse, suggest
from ...core.progress import Progress
from ...core.text import point_text
from ...geometry.navmesh.body import DUCK, STEEP, STEP_OVER
from ...geometry.navmesh.islands import Island
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.navmesh.pipeline import cached_navmesh
from ...geometry.parts import Model
from ...geometry.routing.necks import WIDEST_NECK_M, find_necks
from ...geometry.routing.network import Closure, Ladder, Network, Route
from ...geometry.sectors import SectorGrid, Sectors
from ...geometry.zones import Places, Zone, cut_across, cut_along, in_any
from ..input.defaults import boat_of, body_of, seats_of
from ..input.schema import muster_keys as schema
from ..input.schema.geometry_keys import Geometry
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from .floor_account import CUT_OFF, FloorAccount
from .model_loading import load_model
from .overhangs import find_overhangs

_TASK_HALF_WIDTH_M = 0.6
_LADDER_REACH_M = 1.0
_LARGEST_LANDING_M2 = 15.0
_LEAST_TOLD_OVERHANG_M2 = 0.2
# People walk this many metres on a designated route to avoid one beside it. Assumed.
_OFF_ROUTE_DETOUR = 20.0
# A one-way door lets people in and out only through sides that face its way at least this much.
_ONE_WAY_COSINE = 0.1


def _cut_at_necks(floor: NavMesh, lasting: Sequence[Zone]) -> tuple[NavMesh, Floats]:
    """The `lasting` obstructions count as walls, so that a door which is half shut is half as wide."""
    floor = cut_along(floor, lasting) if lasting else floor
    free = ~in_any(lasting, floor.centres)

    def cut() -> dict[str, Records]:
        necks = find_necks(floor.subset(free) if free.any() else floor)
        return {"necks": necks, **cut_across(floor, necks).arrays()}

    stored = cached_arrays("necks", digest_of([*floor.arrays().values(), free, source_digest()]), cut)
    necks = stored.pop("necks")
    return NavMesh(**stored), necks


class Installation:
    def __init__(
        self,
        study: StudyFile,
        geometry: Geometry,
        files: Sequence[Path],
        progress: Progress,
        model: Model | None = None,
    ) -> None:
        """`model` is what the `files` hold, if they have been read already."""
        self.study, self.geometry = study, geometry
        self.body = body_of(geometry)
        self.model = model or load_model(geometry, files)
        self.triangles, self._rulings = self.model.solids(geometry.floor, geometry.not_floor)
        self.warnings = list(self.model.warnings)
        self._problems: list[str] = []
        self.zones = {place.tag: self.zone_of(place) for place in study.places}
        self.blockages = [*study.blockages, *(b for scenario in study.scenarios for b in scenario.blockages)]
        obstructions = [self._obstruction(item) for item in (*self.blockages, *study.doors)]
        self._marked = [self.zone_of(item) for item in study.escape_routes]
        self._ignored = [self.zone_of(item) for item in study.ignored_floor]
        refuse(self._problems)
        try:
            floor = cached_navmesh(self.triangles, self.body, progress("Navmesh"), self._rulings)
        except InputError as error:
            raise InputError(" ".join([f"{', '.join(map(str, files))}: {error}", *self.warnings])) from error
        tasks = {task.tag: self._around(floor, task) for task in study.tasks}
        self.floor, self._tasks = floor, {tag: zone for tag, zone in tasks.items() if zone}
        self._obstructions = obstructions = [*obstructions, *self._marked]
        zones = list(self.zones.values())
        # Where places overlap, a station wins over an area, and the smaller over the larger.
        order = sorted(range(len(zones)), key=lambda k: (k >= len(study.areas), -zones[k].volume_m3))
        self.places = Places(zones, order)
        boxes = [self.box_of(group) for group in study.people if group.at is None]
        lasting = [
            *(door for door in study.doors if door.state == "closed"),
            *(one for one in study.blockages if one.from_s == 0 and one.until_s is None),
        ]
        self._lasting = [self._obstruction(item) for item in lasting]
        self._necked, self._necks = _cut_at_necks(floor, self._lasting)
        self._walk_on(
            cut_along(self._necked, [*zones, *obstructions, *self._tasks.values(), *boxes, *self._ignored])
        )

    def _walk_on(self, navmesh: NavMesh, walked_before: "Installation | None" = None) -> None:
        self.navmesh = navmesh
        self._overhangs: Flags
        self.goals = {tag: Goal(tag, self._task_floor(zone)) for tag, zone in self._tasks.items()}
        check = walked_before is None
        place_of, self._overhangs = self._place_of(walked_before)
        if check:
            self._check_places(place_of)
        self.site = self._site(place_of)
        for station in self.study.muster_stations if check else ():
            floor = self._overhangs & self.site.connected & self.inside(self.zones[station.tag])
            if navmesh.polygons["area"][floor].sum() > _LEAST_TOLD_OVERHANG_M2:
                self.warnings.append(
                    f"{station.location}: its shape overhangs a wall at "
                    f"{point_text(navmesh.centres[floor][0])}. "
                    "Nobody musters on that strip. If they should, make it a station of its own."
                )
        self._closures = {item.location: self._closure(item) for item in self.blockages}
        self._problems += [
            f"{door.location}: its shape holds no doorway of up to "
            f"{WIDEST_NECK_M + 2 * self.body.radius_m:g} m, so its flow and opening time cannot apply. "
            "Move it onto one."
            for door in self._timed_doors
            if check
            and not doorways(self.site.passages.all, self._obstruction(door))
            and not self.floor_account.why_impassable(self.zone_of(door))
        ]
        refuse(self._problems)
        self._farthest: dict[tuple[str, frozenset[Closure]], tuple[Ints, Floats]] = {}

    @property
    def _timed_doors(self) -> list[schema.Door]:
        return [
            one for one in self.study.doors if one.state != "closed" and (one.flow_persons_s or one.opening_s)
        ]

    def _task_floor(self, zone: Zone) -> Flags:
        """Not the floor behind a wall."""
        floor, middle = (
            self.inside(zone),
            (*zone.footprint.centroid.coords[0], (zone.bottom_m + zone.top_m) / 2),
        )
        found, edges = self.navmesh.locate(middle), self.navmesh.edges
        pieces = self.navmesh.components(floor[edges["polygon"]] & floor[edges["beyond"]])
        return floor & (pieces == pieces[found[0]]) if found and floor[found[0]] else floor

    def _place_of(self, walked_before: "Installation | None") -> tuple[Ints, Flags]:
        """Each polygon's place, and the overhangs. On a second navmesh they are those of the first."""
        centres, areas = self.navmesh.centres, len(self.study.areas)
        place_of = self.places.of(centres)
        if walked_before:
            outside = np.zeros(len(place_of), np.bool_)
            rows = np.flatnonzero((place_of >= areas) & (place_of < len(self.zones)))
            outside[rows] = walked_before._overhangs[walked_before.navmesh.polygons_at(centres[rows])]
        else:
            outside = find_overhangs(self.navmesh, self._necks, place_of, areas, len(self.zones))
        place_of[outside] = Places(self.places.zones, [k for k in self.places.order if k < areas]).of(
            centres[outside]
        )
        return place_of, outside

    def for_accidents(self) -> tuple[Self, Sectors]:
        """The same installation on a navmesh of small patches, which is not cut along the areas.

        So redrawing the areas changes no route and no hazard. Only an area that can fall is cut out.
        """
        study, grid = self.study, SectorGrid(self.triangles, self.floor)
        tags = [
            *(one.tag for one in study.muster_stations),
            *(one.carries for one in study.targets if one.carries),
        ]
        zones = [*(self.zones[tag] for tag in tags), *self._obstructions, *self._tasks.values()]
        coarse = cut_along(self._necked if study.accidents.crowd_steering else self.floor, zones)
        name = digest_of([self.triangles, *coarse.arrays().values(), source_digest()])
        patched = object.__new__(type(self))
        vars(patched).update(
            {key: value for key, value in vars(self).items() if not hasattr(type(self), key)}
        )
        patched._walk_on(NavMesh(**cached_arrays("patches", name, lambda: grid.cut(coarse).arrays())), self)
        fixed = [spot[1] for one in study.people if one.at and (spot := self.navmesh.locate(one.at))]
        used = np.vstack([self.navmesh.centres[self.walked | self._starting_floor()], *fixed])
        parts = patched.navmesh.components()
        walked = np.isin(parts, parts[patched.navmesh.polygons_at(used)])
        # With steering, routes need their full set of nodes. Without it, a coarse set is quicker.
        network = patched.network(
            patched.site.at_station.astype(np.int64), None if study.accidents.crowd_steering else walked
        )
        patched.site = replace(patched.site, network=network)
        return patched, grid.sectors(patched.navmesh, walked)

    def _starting_floor(self) -> Flags:
        boxes = (
            self.standing_floor(self.inside(self.box_of(one))) for one in self.study.people if not one.at
        )
        return np.asarray(
            np.logical_or.reduce([*(self.workplaces(one.tag) for one in self.study.places), *boxes])
        )

    def __getstate__(self) -> dict[str, object]:
        """Workers walk the navmesh, and have no use for the triangles."""
        _ = self.cut_off, self.site.flow_limits, self.site.lanes
        return {
            **vars(self),
            "model": Model([], self.model.spaces),
            "triangles": None,
            "floor": None,
            "_necked": None,
            "_rulings": None,
            "floor_account": None,
        }

    def zone_of(self, item: schema.Shaped) -> Zone:
        spaces = {name.casefold(): zones for name, zones in self.model.spaces.items()}
        found = [item.zone] if item.zone else spaces.get(str(item.space).casefold(), [])
        if len(found) != 1:
            fault = (
                f"{len(found)} spaces have that name. Use its own number."
                if found
                else suggest(str(item.space), self.model.spaces)
            )
            self._problems.append(f"{item.location}, space: no single space is named '{item.space}'. {fault}")
        return found[0] if found else Zone.box((0, 0, 0), (1, 1, 1))

    @staticmethod
    def box_of(group: schema.People) -> Zone:
        assert group.min and group.max
        return Zone.box(group.min, (*group.max[:2], max(group.max[2], group.min[2] + 0.5)))

    def inside(self, zone: Zone) -> Flags:
        return zone.contains(self.navmesh.centres)

    def off_the_floor(self, location: str, what: str, near: Sequence[float]) -> str:
        corners = self.navmesh.vertices
        nearest = corners[np.linalg.norm(corners - near, axis=1).argmin()]
        return (
            f"{location}: {what} is off the navmesh. "
            f"The nearest corner of walkable floor is {point_text(nearest)}; "
            "floor runs "
            f"from {point_text(corners.min(axis=0))} to {point_text(corners.max(axis=0))}. "
            "Move it, or check geometry.units and geometry.up."
        )

    def _zone_off_the_floor(self, item: schema.Shaped) -> str:
        zone = self.zone_of(item)
        return self.off_the_floor(
            item.location, "all of it", (*zone.footprint.centroid.coords[0], zone.bottom_m)
        )

    def _obstruction(self, item: schema.Shaped) -> Zone:
        return self.zone_of(item).obstruction(self.body.radius_m)

    def _around(self, floor: NavMesh, task: schema.Task) -> Zone | None:
        found = floor.locate(task.at, reach_m=_LADDER_REACH_M)
        if found is None:
            self._problems.append(
                f"{task.location}: {point_text(task.at)} is off the navmesh. Put it on a floor."
            )
            return None
        return Zone.box(found[1] - _TASK_HALF_WIDTH_M, found[1] + _TASK_HALF_WIDTH_M)

    def _closure(self, item: schema.Shaped) -> Closure:
        zone, network = self._obstruction(item), self.site.network
        rungs = [
            k
            for k, ladder in enumerate(network.ladders)
            if zone.contains(np.linspace(ladder.ends[0], ladder.ends[1], 50)).any()
        ]
        closure = Closure(
            np.flatnonzero(self.inside(zone)), network.ladder_edges.reshape(-1, 2)[rungs].ravel()
        )
        if not len(closure.polygons) and not rungs:
            self._problems.append(self._zone_off_the_floor(item))
        return closure

    def hazards(self, blockages: Sequence[schema.Blockage]) -> Blockages:
        return Blockages(
            [
                Impairment(
                    item.tag,
                    self._closures[item.location],
                    item.from_s,
                    item.until_s or math.inf,
                    item.from_s + item.announced_after_s if item.known == "announced" else math.inf,
                    item.sight_m,
                )
                for item in blockages
            ]
        )

    def _check_places(self, place_of: Ints) -> None:
        study = self.study
        for k, place in enumerate(study.places):
            if (place_of == k).any():
                continue
            message = self._zone_off_the_floor(place)
            if self.inside(self.zones[place.tag]).any():
                message = (
                    f"{place.location}: all its floor belongs to other areas or stations. "
                    "Shrink those, or move it."
                )
            needed = isinstance(place, schema.Station) or nominal(place.manning) > 0
            (self._problems if needed else self.warnings).append(message)

    def _site(self, place_of: Ints) -> Site:
        study = self.study
        tags = [place.tag for place in study.places]
        stations = [
            Station(
                item.tag,
                place_of == tags.index(item.tag),
                item.role,
                math.inf if item.capacity is None else item.capacity,
                boat_of(item, study),
                seats_of(item),
                item.refuge,
            )
            for item in study.muster_stations
        ]
        doors = [
            OwnDoor(self._obstruction(one), one.flow_persons_s or math.inf, one.opening_s)
            for one in self._timed_doors
        ]
        flows = FLOWS[study.muster.flow]._replace(doors=doors)
        return Site(
            self.network(place_of),
            [*tags, UNASSIGNED],
            place_of,
            stations,
            self.body.radius_m,
            self._necks,
            in_any(self._lasting, self.navmesh.centres),
            flows,
            self._off_routes(place_of),
        )

    def _off_routes(self, place_of: Ints) -> frozenset[Closure]:
        marked = (place_of >= len(self.study.areas)) & (place_of < len(self.zones))
        for item, zone in zip(self.study.escape_routes, self._marked, strict=True):
            marked |= (own := self.inside(zone))
            if not own.any():
                self._problems.append(self._zone_off_the_floor(item))
        return frozenset(
            [Closure(np.flatnonzero(~marked), soft=True, harm=_OFF_ROUTE_DETOUR)] if self._marked else []
        )

    def network(self, place_of: Ints, coarse: Flags | None = None) -> Network:
        muster = self.study.muster
        network = Network(
            self.navmesh,
            speed_m_s=nominal(muster.speed_m_s),
            stair_speed_m_s=nominal(muster.stair_speed_m_s),
            hurdle_speeds_m_s={
                STEEP: muster.ship_stair_speed_m_s,
                STEP_OVER: muster.step_over_speed_m_s,
                DUCK: muster.duck_speed_m_s,
            },
            ladders=self._ladders,
            zone_labels=place_of,
            coarse=coarse,
        )
        edges = network.edges
        for door in self.study.doors:
            within = self.inside(self._obstruction(door))
            if not within.any():
                self._problems.append(self._zone_off_the_floor(door))
            enters, leaves = (
                within[edges["beyond"]] & ~within[edges["polygon"]],
                ~within[edges["beyond"]] & within[edges["polygon"]],
            )
            if door.state == "closed":
                network.toll[enters | leaves] = np.inf
            elif door.direction:
                x, y = np.divide(door.direction, math.hypot(*door.direction))
                forward = x * edges["dy"] - y * edges["dx"] > _ONE_WAY_COSINE * np.hypot(
                    edges["dx"], edges["dy"]
                )
                network.toll[(enters | leaves) & ~forward] = np.inf
        return network

    @cached_property
    def _ladders(self) -> list[Ladder]:
        ladders = []
        for item in self.study.ladders:
            bottom, top = (
                self.navmesh.locate(end, reach_m=_LADDER_REACH_M) for end in (item.bottom, item.top)
            )
            if bottom is None or top is None:
                end = ("bottom", item.bottom) if bottom is None else ("top", item.top)
                self._problems.append(self.off_the_floor(item.location, f"its {end[0]}", end[1]))
            elif bottom[0] == top[0]:
                self._problems.append(f"{item.location}: both ends are on the same floor. Move one.")
            else:
                ladders.append(Ladder((bottom[0], top[0]), np.array([bottom[1], top[1]]), item.speed_m_s))
        return ladders

    @cached_property
    def floor_account(self) -> FloorAccount:
        return FloorAccount(self.site, self.floor, self.triangles, self._rulings, self.body, self._ignored)

    @property
    def islands(self) -> list[Island]:
        return self.floor_account.islands

    @cached_property
    def floor_states(self) -> Ints:
        return self.floor_account.states()

    @cached_property
    def cut_off(self) -> Flags:
        """Floor with no route, on which people could be."""
        return np.asarray(self.floor_states == CUT_OFF)

    @cached_property
    def impassable_doors(self) -> list[str]:
        return [
            f"Door {door.tag} is declared {door.state}, but nobody can pass it: {why}"
            for door in self.study.doors
            if door.state != "closed" and (why := self.floor_account.why_impassable(self.zone_of(door)))
        ]

    @cached_property
    def walked(self) -> Flags:
        """Where someone can be: floor with a route, and cut-off floor within a place."""
        return self.site.connected | (self.site.place_of < len(self.study.places)) & self.cut_off

    @cached_property
    def _stairways(self) -> Flags:
        """Stairs, and the small landings between two flights."""
        navmesh, edges = self.navmesh, self.navmesh.edges
        alike = navmesh.stair[edges["polygon"]] == navmesh.stair[edges["beyond"]]
        patch = navmesh.components(alike)
        joints = edges[(edges["twin"] >= 0) & ~alike]
        pairs = np.unique(np.column_stack([patch[joints["polygon"]], patch[joints["beyond"]]]), axis=0)
        flights = np.bincount(pairs[:, 0], minlength=patch.max() + 1)
        small = np.bincount(patch, navmesh.polygons["area"]) < _LARGEST_LANDING_M2
        return np.asarray(navmesh.stair | (small & (flights >= 2))[patch])

    def standing_floor(self, within: Flags) -> Flags:
        """Where in `within` people may start: floor with a route if there is any."""
        reachable = within & self.site.connected
        if reachable.any():
            return reachable
        return within & self.cut_off if (within & self.cut_off).any() else within

    def workplaces(self, tag: str) -> Flags:
        """Where an area's manning may start: off the stairs, if it has other floor."""
        floor = self.standing_floor(self.site.place_of == self.site.places.index(tag))
        return floor & ~self._stairways if (floor & ~self._stairways).any() else floor

    def farthest(self, tag: str, blockages: Blockages | None = None) -> tuple[Ints, Floats]:
        """Positions all over an area, the farthest from its station first, given what is blocked from the
        start."""
        standing = (blockages or self.hazards(self.study.blockages)).closed(0.0)
        key = tag, frozenset(one.closure for one in standing)
        if key not in self._farthest:
            self._farthest[key] = by_time_to_muster(
                self.site, self.workplaces(tag), self.assigned_station(tag), key[1]
            )
        return self._farthest[key]

    def assigned_station(self, tag: str) -> Station | None:
        assigned = next(place.station for place in self.study.places if place.tag == tag)
        return next((station for station in self.site.stations if station.tag == assigned), None)

    def primary_route(self, routes: Routes, tag: str) -> Route | None:
        """From an area's farthest point."""
        if not self.workplaces(tag).any():
            return None
        return routes.primary(*self.farthest(tag), self.assigned_station(tag))

    def primary_route_of(self, routes: Routes, group: schema.People) -> Route | None:
        """From their position, or from the farthest point of their box."""
        station = next((one for one in self.site.stations if one.tag == group.station), None)
        if group.at:
            found = self.navmesh.locate(group.at)
            return routes.primary(np.array([found[0]]), found[1][None], station) if found else None
        floor = self.standing_floor(self.inside(self.box_of(group)))
        return (
            routes.primary(*by_time_to_muster(self.site, floor, station, frozenset()), station)
            if floor.any()
            else None
        )
